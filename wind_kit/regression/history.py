"""The terms of step 2: what a station's past errors say about its next one."""

from typing import NamedTuple

import numpy as np

from wind_lib._arrays import Floats, Ints
from wind_lib.screening import latest_observed

SHORT, LONG = 10.0, 400.0  # days in which a weight falls to 1/e
PRIOR_DAYS = 3.0  # a running mean starts as this many days without error
LEVEL_PRIOR = 10.0  # one over the variance of the level before any observation
LOWEST_LEVEL = 0.05
WORST = 4.0  # standard deviations; a greater error counts as this
# The test for a break: the share by which the wind may jump, the log likelihood ratio that sounds
# the alarm, and the most that one day may add to that, since a thunderstorm is no break.
SHIFT, ALARM, DAILY_EVIDENCE = 0.3, 8.0, 1.5
PAST_TERMS = {"recent", "recent_size", "size", "network", "slope", "own*slope", "near*slope"}


class History(NamedTuple):
    """What was known of each station when each run was issued, as (run, station)."""

    level: Floats  # the observations as a multiple of step 1's mu
    trust: Floats  # from 0 without observations to nearly 1 with many
    terms: dict[str, Floats]


def follow_level(days: Floats, ratio: Floats, noise: Floats) -> tuple[Floats, Floats, Ints]:
    """Follow each station's mean ``ratio`` of observation to forecast, and start anew at a break.

    ``noise`` (run, station) is the ratio's relative standard deviation. Page's test adds up the
    evidence for a jump, on either side. If a sum sounds the alarm, as after a mast has moved,
    only the days since it left zero are kept.

    Returns the level after each run, each run's error against the level before it in standard
    deviations, and the run of the latest alarm (or -1).
    """
    count = ratio.shape[1]
    levels, errors, alarms = np.empty(ratio.shape), np.empty(ratio.shape), np.full(ratio.shape, -1)
    weights = np.where(np.isnan(ratio), 0, noise**-2.0)
    level, sums = np.ones(count), np.zeros((2, count))  # of the weighted ratios, and of the weights
    excess, suspect = np.zeros((2, count)), np.zeros((2, 2, count))  # for each side
    sides = np.array([[1.0], [-1.0]])
    for run, fading in enumerate(np.exp(-np.diff(days, prepend=days[0]) / LONG)):
        errors[run] = np.clip((ratio[run] / level - 1) / noise[run], -WORST, WORST)
        seen = weights[run] > 0
        new = np.where(
            seen, [weights[run] * level * (1 + errors[run] * noise[run]), weights[run]], 0
        )
        sums = fading * sums + new
        shift = sides * SHIFT / np.maximum(noise[run], SHIFT / 2)
        evidence = np.minimum(shift * (errors[run] - shift / 2), DAILY_EVIDENCE)
        excess = np.maximum(excess + np.where(seen, evidence, 0), 0)
        suspect = (suspect + new) * (excess > 0)[:, None]
        if (broken := excess.max(axis=0) > ALARM).any():
            sums[:, broken] = suspect[excess.argmax(axis=0)[broken], :, broken].T
            excess[:, broken], suspect[..., broken], alarms[run, broken] = 0, 0, run
        level = np.maximum((sums[0] + LEVEL_PRIOR) / (sums[1] + LEVEL_PRIOR), LOWEST_LEVEL)
        levels[run] = level
    return levels, errors, np.maximum.accumulate(alarms)


def recall(
    times: np.ndarray, lead: float, obs: Floats, step_1: Floats, terms: dict[str, Floats]
) -> History:
    """Sum up the errors of step 1 that had been observed before each run was issued.

    ``step_1`` holds log mu and log sigma as (2, run, station), and ``lead`` is in hours.
    """
    days = (times - times[0]) / np.timedelta64(1, "D")
    latest = latest_observed(times, lead)
    known, age = (latest >= 0)[:, None], np.abs(days - days[latest])[:, None]
    noise = np.exp(step_1[1] - step_1[0])
    levels, errors, alarms = follow_level(days, obs / np.exp(step_1[0]), noise)

    def running(values: Floats, memory: float, anew: bool = False) -> Floats:
        sums = np.nan_to_num([values, ~np.isnan(values)]).swapaxes(0, 1).copy()
        for run, fading in enumerate(np.exp(-np.diff(days) / memory), 1):
            sums[run] += fading * sums[run - 1]
            if anew:
                sums[run] *= alarms[run] < run
        total, weight = sums[latest].swapaxes(0, 1) * np.exp(-age / memory) * known
        return total / (weight + PRIOR_DAYS)

    level = np.where(known, levels[latest], 1)
    everyone = np.nansum(errors, axis=1) / (np.sum(~np.isnan(errors), axis=1) + PRIOR_DAYS)
    own, near = terms["own"], terms["near"]
    slopes = {"slope": running(errors * own, LONG), "near_slope": running(errors * near, LONG)}
    found = {
        "recent": running(errors, SHORT, anew=True) * noise,
        "recent_size": running(np.abs(errors) - 0.75, SHORT),
        "size": running(np.abs(errors) - 0.75, LONG),
        "slope": slopes["slope"],
        "own*slope": own * slopes["slope"],
        "near*slope": near * slopes["near_slope"],
        "network": everyone[latest, None] * np.exp(-age / SHORT) * known * noise,
    }
    return History(level, running(0 * errors + 1, LONG), found)
