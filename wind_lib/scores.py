"""Scores of raw ensembles, and the uncertainty of a mean score, on plain arrays (Section 5)."""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.fft import dct
from scipy.special import stdtr

from ._arrays import Floats
from .emos.ensemble_statistics import members_present
from .errors import InputError


class Estimate(NamedTuple):
    """A mean with the ends of its confidence interval."""

    mean: float
    low: float
    high: float

    @property
    def percent(self) -> "Estimate":
        """The same, from shares to per cent."""
        return Estimate(*(100 * share for share in self))


def ensemble_crps(ensemble: ArrayLike, obs: ArrayLike) -> Floats:
    r"""Return the CRPS in m/s of an ensemble's empirical distribution.

    .. math::
        \mathrm{CRPS} = \frac{1}{m} \sum_k |f_k - y| - \frac{1}{2 m^2} \sum_{k,l} |f_k - f_l|

    ``ensemble`` is (..., member) and ``obs`` is (...). As everywhere, :math:`m` counts the
    members present, and the result is NaN if they are fewer than half.

    >>> print(ensemble_crps([2.0, 4.0], 3.0))
    0.5
    """
    members, count, y = _sorted(ensemble, obs)
    # In rising order, member k exceeds k - 1 others and falls short of m - k.
    net_above = 2 * np.arange(1, members.shape[-1] + 1) - count[..., None] - 1
    error = members - y[..., None]  # in both sums, so that rounding cannot make the score negative
    total = np.nansum(np.abs(error) - net_above / count[..., None] * error, axis=-1)
    return (total / count)[()]


def ensemble_pit(ensemble: ArrayLike, obs: ArrayLike, seed: int = 0) -> Floats:
    """Return the observation's rank among the members, spread at random over its part of 0 to 1.

    With k of m members below it, that part is from k / (m + 1) to (k + 1) / (m + 1), and each tied
    member adds one more. So the PIT of a calibrated ensemble is uniform, whatever its size.

    >>> print(0.6 < ensemble_pit([1.0, 2.0, 3.0, 4.0], 3.5) < 0.8)
    True
    """
    members, count, y = _sorted(ensemble, obs)
    below, tied = (members < y[..., None]).sum(axis=-1), (members == y[..., None]).sum(axis=-1)
    rank = below + np.random.default_rng(seed).random(count.shape) * (tied + 1)
    return (rank / (count + 1))[()]


def ensemble_interval(ensemble: ArrayLike, level: float = 0.9) -> tuple[Floats, Floats]:
    """Return the two members that enclose the central ``level`` of the probability, at least.

    A calibrated ensemble leaves 1/(m + 1) below its lowest member and between any two. If
    ``level`` asks for more than the whole range holds, the range is returned.

    >>> print(*ensemble_interval(np.arange(1.0, 21.0), level=0.9))
    1.0 20.0
    """
    members, count, _ = _sorted(ensemble, 0)
    outside = np.maximum(np.floor((count + 1) * tail_probability(level) + 1e-9) - 1, 0)
    ranks = np.nan_to_num(np.stack([outside, count - 1 - outside], axis=-1)).astype(int)
    ends = np.where(np.isnan(count)[..., None], np.nan, np.take_along_axis(members, ranks, -1))
    return ends[..., 0][()], ends[..., 1][()]


def block_bootstrap(
    values: ArrayLike, block: int = 14, level: float = 0.95, draws: int = 2000, seed: int = 0
) -> Estimate:
    """Return the mean of ``values`` (day, ...) with a circular block-bootstrap interval.

    Scores are alike at neighbouring stations and on following days. So whole days are drawn, in
    blocks of ``block`` that follow each other. NaN is left out, and so are days with nothing else.

    >>> noise = np.random.default_rng(1).normal(2.0, 1.0, size=(400, 25))
    >>> print("{:.1f} ({:.1f} to {:.1f})".format(*block_bootstrap(noise)))
    2.0 (2.0 to 2.0)
    """
    values = np.atleast_1d(np.asarray(values, float))
    others = tuple(range(1, values.ndim))
    totals, counts = np.nansum(values, axis=others), np.sum(~np.isnan(values), axis=others)
    used = counts > 0
    return crossed_bootstrap(totals[used, None], counts[used, None], block, level, draws, seed)


def crossed_bootstrap(
    totals: Floats,
    bases: Floats,
    block: int = 14,
    level: float = 0.95,
    draws: int = 2000,
    seed: int = 0,
) -> Estimate:
    """Return ``totals.sum() / bases.sum()``, with an interval over other days and other stations.

    Both arrays are (day, station), with 0 where there is no case. For a mean, ``bases`` counts the
    cases; for a skill, it holds the rival's scores. Each resample draws blocks of days and,
    independently, whole stations: the pigeonhole bootstrap of Owen (2007). Noise that belongs to
    neither a day nor a station counts three times, so the interval errs on the wide side.
    """
    totals, bases = np.asarray(totals, float), np.asarray(bases, float)
    if totals.ndim != 2 or totals.shape != bases.shape or not bases.sum() > 0:
        raise InputError(
            f"totals {totals.shape} and bases {bases.shape} must both be (day, station), and the "
            "bases must have a positive sum; write 0, not NaN, where there is no case"
        )
    rng, stations = np.random.default_rng(seed), totals.shape[1]
    sums = np.hsplit(_resampled_sums(np.hstack([totals, bases]), block, draws, rng), 2)
    drawn = rng.integers(stations, size=(draws, stations))
    above, below = (np.take_along_axis(part, drawn, axis=1).sum(axis=1) for part in sums)
    tail = tail_probability(level)
    low, high = np.quantile(above[below > 0] / below[below > 0], [tail, 1 - tail])
    return Estimate(float(totals.sum() / bases.sum()), float(low), float(high))


def diebold_mariano(totals: Floats, counts: Floats, serial: bool = True) -> float:
    """Return the two-sided p-value of the hypothesis that two methods score alike on average.

    ``totals`` (day, station) sums the differences of ``counts`` cases. Days hang together, so the
    variance of the sum comes from the slowest cosine waves in the daily totals, each of which is a
    degree of freedom of Student's t (Lazarus et al., 2018). To that is added the variance between
    the stations, as far as their own waves do not explain it.
    """
    (days, stations), total = totals.shape, totals.sum()
    residuals = totals - counts * total / counts.sum()
    freedom = int(0.4 * days ** (2 / 3)) if serial else days - 1
    waves = np.sqrt(days) * dct(residuals, axis=0, norm="ortho")[1 : freedom + 1]
    of_days, of_stations = np.mean(waves.sum(axis=1) ** 2), 0.0
    if stations > 1:
        between = residuals.sum(axis=0).var(ddof=1) - waves.var(axis=1, ddof=1).mean()
        of_stations = stations * max(between, 0)
    if not (variance := of_days + of_stations):
        return float(total == 0)
    share = of_days / variance  # for Satterthwaite's degrees of freedom
    pooled = 1 / (share**2 / freedom + (1 - share) ** 2 / max(stations - 1, 1))
    return float(2 * stdtr(pooled, -abs(total) / np.sqrt(variance)))


def holm(p_values: Floats) -> Floats:
    """Raise p-values so that a level holds for all of them together. NaN is no test."""
    order = np.argsort(p_values)
    raised = p_values[order] * (np.isfinite(p_values).sum() - np.arange(order.size))
    return np.minimum(np.maximum.accumulate(raised), 1)[np.argsort(order)]


def tail_probability(level: float) -> float:
    """Return the probability on either side of a central interval."""
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.9; not {level}")
    return (1 - level) / 2


def _resampled_sums(values: Floats, block: int, draws: int, rng: np.random.Generator) -> Floats:
    """Sum ``values`` (day, column) over each resample's days, and return (draw, column).

    The last day is followed by the first. A resample's last block is cut short, to as many days.
    """
    days = len(values)
    if not all(isinstance(number, Integral) and number > 0 for number in (block, draws)):
        raise InputError(f"block and draws must be whole numbers above 0, not {block} and {draws}")
    if block > days / 2:
        raise InputError(
            f"{days} days with scores are too few for blocks of {block}; "
            "choose a block of at most half as many days, or score more days"
        )
    starts = rng.integers(days, size=(draws, -(-days // block)))
    stretches = sliding_window_view(np.vstack([values, values[: block - 1]]), block, axis=0)
    whole, short = stretches.sum(axis=2), stretches[..., : days % block or block].sum(axis=2)
    drawn = (starts[:, :-1] + days * np.arange(draws)[:, None]).ravel()
    times_drawn = np.bincount(drawn, minlength=draws * days).reshape(draws, days).astype(float)
    return times_drawn @ whole + short[starts[:, -1]]


def _sorted(ensemble: ArrayLike, obs: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Return the members in rising order, their count (NaN if the case has no score), and obs."""
    members, y = np.asarray(ensemble, float), np.asarray(obs, float)
    cases = zip(members.shape[-2::-1], y.shape[::-1], strict=False)
    if members.shape[-1:] in [(), (0,)] or any(m != n and 1 not in (m, n) for m, n in cases):
        raise InputError(
            f"the ensemble has the shape {members.shape} and obs {y.shape}; "
            "they need (..., member) and (...)"
        )
    return np.sort(members), np.where(np.isnan(y), np.nan, members_present(members)), y
