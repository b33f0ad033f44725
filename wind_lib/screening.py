"""Which reports are no observations of the wind. Every method and every score asks here."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit

from ._arrays import Bools, Floats, Ints
from .errors import DataWarning

MARKS = 99.0, 99.9  # what some providers write for a missing speed
EXCUSED = 75.0  # m/s; a score keeps any lesser report, so that no forecast escapes its own miss
# Chosen on the real gusts up to 2012, and for calms on the simulated 2011: benchmarks/faults.py.
DOUBT, CLEAR, ALARM, MOST = 2.75, 7.0, 11.0, 13.0  # of the evidence, a log likelihood ratio
# For each fault: what a report that is no calm takes off, and the most that any report adds.
ALLOWANCE, DAILY = np.array([[0, 0.1, 3, 1.5], [2, 2, 4, 4]])[..., None]
STILL, NOISE, SLOPE = 0.05, (0.17, 0.45), (0.3, 1.5)  # a stuck sensor's noise; a sound one's range
SLOW, FAST, JUMP = 200, 10, 0.5  # reports in the two lines, and how far these may lie apart
CALM, LULL = 0.5, 7.0  # m/s: less is a calm, and in a forecast above this no calm is usual


def without_wild(obs: xr.DataArray, forecast: ArrayLike, least: float = EXCUSED) -> xr.DataArray:
    """Blank and name the marks for a missing value, and the reports far above the forecast."""
    wild = (obs.isin(MARKS) | ((obs - 21.5) / 3 > forecast) & (obs > least)).values
    tell("passed over reports that cannot be the wind", obs, wild)
    return obs.where(~wild)


def screen(data: xr.Dataset, mean: Floats, first: int = 0) -> tuple[xr.DataArray, Bools]:
    """Return ``obs`` without wild and faulty reports, and mark the runs issued during a fault.

    Both are (run, lead, station), like the ensemble's ``mean``. Faults that ended more than a year
    before the run ``first`` are not mentioned.
    """
    sizes = data.ensemble.notnull().any("station").sum("member").values
    if 2 * (least := sizes.min(where=sizes > 0, initial=sizes.max())) < sizes.max():
        message = f"some runs have {least} member(s) and others {sizes.max()}; all with two or more"
        warnings.warn(f"{message} count, as if the weather model were the same", DataWarning, 4)
    obs, times = without_wild(data.obs, mean, least=0), data.init_time.values
    clock, (faulty, failed) = times - times.astype("datetime64[D]"), np.zeros((2, *obs.shape), bool)
    for runs in (np.flatnonzero(clock == hour) for hour in np.unique(clock)):
        found = find_faults(*(v[runs].reshape(runs.size, -1) for v in (obs.values, mean)))
        faulty[runs] = found.reshape(-1, *obs.shape[1:])
        for lead, latest in enumerate(latest_observed(times[runs], h) for h in obs.lead.values):
            failed[runs, lead] = faulty[runs[latest], lead] & (latest >= 0)[:, None]
    recent = (times > times[first] - np.timedelta64(365, "D"))[:, None, None]
    tell("passed over reports that had stopped following the weather", obs, faulty & recent)
    return obs.where(~faulty), failed


def find_faults(obs: Floats, forecast: Floats) -> Bools:
    """Say whether the anemometer is at fault after each (run, station), from its own past alone.

    A sound report y scatters about a line in the forecast x, both as log(1 + speed). Page's test
    adds up how much likelier the reports are under each of four faults: they repeat the last one,
    scatter about their own mean, lie far off, or are calm in a wind in which this station is not.
    A moved mast is no fault, since a second line passes through the latest reports, sound or not.
    """
    count, faulty, worst = obs.shape[1], np.zeros(obs.shape, bool), DAILY.max()
    evidence, (last, learnt), lull = np.zeros((4, count)), np.zeros((2, count)), np.log1p(LULL)
    means = np.tile([[[2.0]], [[2.0]], [[4.2]], [[4.2]], [[4.4]]], (2, count))  # x, y, xx, xy, yy
    telling = ~np.isnan(obs + forecast) & (np.diff(forecast, axis=0, prepend=0) != 0)
    speeds, calms = np.nan_to_num(np.log1p([forecast, obs])), telling & (obs < CALM)
    for run, (x, y, seen, calm) in enumerate(zip(*speeds, telling, calms, strict=True)):
        (mx, my, xx, xy, yy), windy = means, seen ^ calm
        xx, xy, yy = xx[0] - mx[0] ** 2, xy[0] - mx[0] * my[0], yy - my**2
        slope = _within(xy / (xx + 1e-9), *SLOPE)
        noise = _within(np.sqrt(abs(yy[0] - 2 * slope * xy + slope**2 * xx)), *NOISE)
        (old, new), limit = y - my - slope * (x - mx), np.where(learnt > 3 * FAST, JUMP, np.inf)
        surprise = np.minimum(old**2, _within(new, old - limit, old + limit) ** 2) / (2 * noise**2)
        rivals = (last, STILL), (my[1], np.maximum(np.sqrt(abs(yy[1])), noise))
        gains = [surprise + np.log(noise / sd) - ((y - mean) / sd) ** 2 / 2 for mean, sd in rivals]
        odds = (lull - x) / 0.15  # of a calm, which is as likely as not at the forecast `lull`
        gain = windy * (np.array([*gains, surprise, np.zeros(count)]) - ALLOWANCE)
        gain[3] += calm * np.maximum(-log_expit(odds) - 1, 0)
        gain[:3] -= calm * expit(odds)  # a calm that was expected speaks for the sensor
        evidence = _within(evidence + _within(gain, -worst, DAILY), 0, MOST)
        evidence[1] *= evidence[0] <= ALARM  # it would be slow to see a stuck sensor's repair
        faulty[run] = (most := evidence.max(axis=0)) > np.where(faulty[run - 1], CLEAR, ALARM)

        sound = seen & ((most < DOUBT) | (learnt < FAST))
        learnt, last = learnt + sound, np.where(windy, y, last)
        rates = np.array([windy * sound / np.minimum(learnt + 3, SLOW), windy / FAST])
        means += rates * (np.array([x, y, x * x, x * y, y * y])[:, None] - means)
        step = 5 * (seen & ~faulty[run]) / np.minimum(learnt + FAST, SLOW / 2)
        lull = np.minimum(lull + step * (calm - expit(odds)), np.log1p(LULL))
    return faulty


def _within(values: Floats, low: ArrayLike, high: ArrayLike) -> Floats:
    return np.minimum(np.maximum(values, low), high)  # on short arrays, np.clip is slower


def latest_observed(times: np.ndarray, lead: float) -> Ints:
    """Return for each run the last one whose observation came before it was issued, or -1."""
    return np.searchsorted(times + np.timedelta64(round(3600 * lead), "s"), times) - 1


def tell(what: str, obs: xr.DataArray, marked: Bools, most: int = 5) -> None:
    """Warn of the marked reports, if there are any, station by station and the latest first."""
    if (marked := marked & ~np.isnan(obs.values)).any():
        at = {dim: ("case", index) for dim, index in zip(obs.dims, marked.nonzero(), strict=True)}
        rows = obs.isel(at).to_dataframe("obs").reindex(columns=["station", "valid_time", "obs"])
        named = []
        for station, own in rows.fillna("?")[::-1].groupby("station", sort=False):
            days = np.unique(own.valid_time.astype(str).str[:10])
            when = f"on {', '.join(days)}" if days.size <= most else f"from {days[0]} to {days[-1]}"
            speed = f"up to {own.obs.max():.3g} m/s, " * int(own.obs.min() > 20)
            named.append(f"{str(station)[:40]!r} ({speed}{when})")
        rest = f" and {len(named) - most} more" * (len(named) > most)
        warnings.warn(f"{what}, at {', '.join(named[:most])}{rest}", DataWarning, stacklevel=4)
