"""Step 1 of Section 3.2: three coefficients for each station, from its own past."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Floats, Ints, blocks, even_blocks
from ..distributions import Distribution, family_named
from ..distributions.crps_table import derivatives
from ..errors import InputError
from .ensemble_statistics import as_speeds
from .flags import Flag
from .newton import CASES_PER_BLOCK, minimise

MIN_CASES = 2
MIN_GAMMA_MU = 1e-6  # m/s; stands for the paper's strict a > 0
MIN_XI = 0.01  # m/s, a tenth of what anemometers report; a stuck sensor would reach 0
MAX_SLOPE = 10.0  # forecasts that barely vary would otherwise be amplified without end
MIN_FORECAST_SD = 1e-3  # m/s; below this the training forecasts count as constant
OUTLIER = 5.0  # times the usual size
WILD_ERROR = 10.0  # times the scatter; a lesser error, like a thunderstorm's, makes no other valley
MANY_CALMS = 0.25  # of the training cases
SAME_SCORE = 1e-7  # m/s; of starts that end as near as this, the first one wins
NEAR, LAST_GAIN = 3e-4, 1e-6  # see minimise
CASES_PER_BATCH = 1_000_000  # of all the fits that step together
HESSIAN = np.array([[4, 5, 6], [5, 7, 8], [6, 8, 9]])  # its places in what _mean_crps returns


@dataclass(frozen=True)
class LocalFit:
    r"""The simplified model of eq. (5): :math:`\mu = a + b f_\star`, :math:`\sigma = \xi`.

    Attributes
    ----------
    a, b, xi : ndarray
        Intercept (m/s), slope and standard deviation (m/s), one for each fit; NaN without a fit.
    flag : ndarray
        A :class:`Flag` for each fit.
    """

    a: Floats
    b: Floats
    xi: Floats
    flag: NDArray[np.int8]

    def __getitem__(self, index: int | slice | NDArray | tuple) -> "LocalFit":
        """Select fits as if they were one array."""
        return LocalFit(self.a[index], self.b[index], self.xi[index], self.flag[index])

    def predict(self, ensemble_mean: ArrayLike) -> tuple[Floats, Floats]:
        """Return ``mu`` and ``sigma`` in m/s, for means that broadcast against ``a``."""
        mu = self.a + self.b * np.asarray(ensemble_mean, float)
        return mu, np.where(np.isnan(mu), np.nan, self.xi)[()]


def fit_local(
    ensemble_mean: ArrayLike,
    obs: ArrayLike,
    family: str = "truncated-logistic",
    *,
    case_weights: ArrayLike | None = None,
) -> LocalFit:
    r"""Fit the simplified model by minimum CRPS, to any number of training sets at once.

    .. math::
        \min_{a,\; b \ge 0,\; \xi > 0} \; \frac{1}{n} \sum_{i=1}^{n}
        \mathrm{CRPS}\bigl(F(a + b f_{\star i},\, \xi^2),\, y_i\bigr)

    For the gamma family, :math:`a > 0` as well.

    Parameters
    ----------
    ensemble_mean, obs : array_like, shape (case, ...)
        Speeds in m/s. The first axis counts the training cases; each position along the others,
        such as a station, gets its own fit. A case with a NaN is left out.
    family : str
        ``"truncated-normal"``, ``"gamma"`` or ``"truncated-logistic"``.
    case_weights : array_like, shape (case,) or that of ``obs``, optional
        Minimise a weighted mean: a case of weight 2 counts as two, and one of weight 0 is left
        out. By default all count alike.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> forecast = rng.uniform(3, 12, size=5000)
    >>> fit = fit_local(forecast, rng.normal(2 + 0.8 * forecast, 0.7), "truncated-normal")
    >>> print(f"{fit.a:.1f} {fit.b:.1f} {fit.xi:.1f}")
    2.0 0.8 0.7
    """
    distribution = family_named(family)
    forecast, obs = as_speeds(ensemble_mean, "ensemble_mean"), as_speeds(obs, "obs")
    if forecast.shape != obs.shape or not obs.ndim or not len(obs):
        raise InputError(
            f"ensemble_mean {forecast.shape} and obs {obs.shape} need the same shape, "
            "with the training cases along the first axis"
        )
    shape = obs.shape[1:]
    weight = ~np.isnan(forecast + obs)
    if case_weights is not None:
        weight = weight * _checked_weights(case_weights, obs.shape)
    forecast, obs, weight = (array.reshape(len(array), -1) for array in (forecast, obs, weight))

    coefficients = np.full((obs.shape[1], 3), np.nan)
    flag = np.full(obs.shape[1], Flag.TOO_FEW_DAYS, np.int8)
    fittable = np.flatnonzero(np.count_nonzero(weight, axis=0) >= MIN_CASES)
    for block in even_blocks(fittable.size, CASES_PER_BATCH // len(obs)):
        rows = fittable[block]
        coefficients[rows], flag[rows] = _fit_batch(distribution, forecast.T, obs.T, weight.T, rows)
    a, b, xi = (column.reshape(shape)[()] for column in coefficients.T)
    return LocalFit(a, b, xi, flag.reshape(shape)[()])


def _checked_weights(case_weights: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return weights that broadcast against ``shape``, whose first axis counts the cases."""
    try:
        weights = np.asarray(case_weights, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"case_weights must hold numbers: {error}") from None
    if weights.shape not in (shape, shape[:1]):
        raise InputError(f"case_weights {weights.shape} needs the shape {shape[:1]} or {shape}")
    if not np.isfinite(weights).all() or (weights < 0).any():
        raise InputError("case_weights must be finite and not negative; 0 leaves a case out")
    return weights.reshape(weights.shape + (1,) * (len(shape) - weights.ndim))


def _fit_batch(
    family: type[Distribution], forecast: Floats, obs: Floats, weight: NDArray, chosen: Ints
) -> tuple[Floats, Ints]:
    """Fit the chosen rows of arrays (fit, case); return (a, b, xi) and the flag for each."""
    exact, summary = np.empty((3, chosen.size, obs.shape[1])), np.empty((8, chosen.size))
    single = np.empty(exact.shape, np.float32)
    for block in blocks(chosen.size, CASES_PER_BLOCK // obs.shape[1]):
        for copy, array in zip(exact, (forecast, obs, weight), strict=True):
            copy[block] = array[chosen[block]]
        summary[:, block] = _prepare(exact[:, block], single[:, block])
    f_mean, f_sd, y_max, calm_share, outlier = summary[3:]
    (f, y, share), constant = exact, f_sd < MIN_FORECAST_SD
    max_slope = np.where(constant, 0, MAX_SLOPE)

    # Outliers and calms give the score more than one valley, so those sets get more tries.
    starts, rows = [summary[:3].T], [np.arange(len(y))]
    awkward = np.flatnonzero((outlier > 0) | (calm_share > MANY_CALMS))
    if awkward.size:
        starts += _other_starts(f[awkward], np.where(share[awkward] > 0, y[awkward], np.nan))
        rows += [awkward] * (len(starts) - 1)
    start, row = np.concatenate(starts), np.concatenate(rows)

    # We search for mu = level + b (f - pivot), because the lower limit of mu is a simple bound
    # on the level. Gamma needs mu > 0 at f = 0. A truncated family fits many calms ever better
    # as mu sinks toward minus infinity, so we stop mu, at the mean forecast, at -max(y).
    pivot, min_level = f_mean, -y_max
    if family.needs_positive_mu:
        pivot, min_level = np.zeros(len(y)), np.full(len(y), MIN_GAMMA_MU)
        steepest = start[:, 0] / np.maximum(f_mean[row], MIN_FORECAST_SD)
        start[:, 1] = np.clip(steepest, 0, np.minimum(start[:, 1], max_slope[row]))
        start[:, 0] -= start[:, 1] * f_mean[row]
        single[0] = np.maximum(np.add(f, f_mean[:, None], out=f), 0, out=f)

    def objective(x: Floats, problems: Ints, rough: bool, curved: bool) -> list[Floats]:
        cases, sums = single if rough else exact, np.empty((10 if curved else 4, len(x)))
        x, sets = x.astype(cases.dtype), row[problems]
        for block in blocks(len(x), CASES_PER_BLOCK // y.shape[1]):
            sums[:, block] = _mean_crps(family, x[block], cases.take(sets[block], axis=1), curved)
        return [sums[0], sums[1:4].T, *([sums[HESSIAN].T] if curved else [])]

    max_xi = 10 * (1 + y_max)
    lower = np.column_stack(np.broadcast_arrays(min_level, 0, MIN_XI))
    upper = np.column_stack([max_xi, max_slope, max_xi])
    is_xi = np.array([0, 0, 1], bool)
    x, converged = minimise(objective, start, lower[row], upper[row], is_xi, NEAR, LAST_GAIN)
    best = np.arange(len(y))
    if awkward.size:
        tries = np.flatnonzero(np.isin(row, awkward)).reshape(-1, awkward.size)
        score = objective(x[tries.ravel()], tries.ravel(), False, False)[0].reshape(tries.shape)
        first_good = np.argmax(score <= score.min(axis=0) + SAME_SCORE, axis=0)
        best[awkward] = tries[first_good, np.arange(awkward.size)]
    (level, b, xi), converged = x[best].T, converged[best]

    near = 1 + 1e-9
    no_scatter = xi <= MIN_XI * near
    sunk = (level * near <= min_level) & (not family.needs_positive_mu)
    reasons = {
        Flag.CALM: calm_share * near >= 0.5,
        Flag.STUCK: no_scatter & (b * f_sd < MIN_XI),
        Flag.AT_LIMIT: no_scatter | sunk | (b * near >= MAX_SLOPE) | (xi * near >= max_xi),
        Flag.NOT_CONVERGED: ~converged,
        Flag.CONSTANT_FORECAST: constant,
        Flag.NO_SKILL: b == 0,
    }
    flag = np.select(list(reasons.values()), list(reasons), Flag.OK)
    return np.column_stack([level - b * pivot, b, xi]), flag


def _prepare(exact: Floats, single: NDArray) -> list[NDArray]:
    """Turn (forecast, obs, weight) into (anomaly, obs, share) in place, and copy it to ``single``.

    Return a start (level, b, xi); the forecast's mean and standard deviation; the highest
    observation; the share of calms; and whether there is an outlier.
    """
    f, y, share = exact
    absent = np.flatnonzero(share == 0)
    share /= share.sum(axis=1, keepdims=True)
    f.flat[absent] = y.flat[absent] = 0
    f_mean, y_mean, calm_share = (np.vecdot(share, v) for v in (f, y, y == 0))
    f -= f_mean[:, None]
    f.flat[absent], y.flat[absent] = 0, y_mean[absent // y.shape[1]]  # filled, but weightless
    f_sd, y_max, single[:] = np.sqrt(np.vecdot(share * f, f)), y.max(axis=1), exact

    # Least squares lands within a few percent of the minimum. Starting there, not from
    # yesterday's fit, makes each fit a function of its own window alone.
    f, y, share = single
    y_anomaly = y - y_mean.astype(y.dtype)[:, None]
    slope = np.vecdot(share * f, y_anomaly) / np.where(f_sd < MIN_FORECAST_SD, np.inf, f_sd**2)
    slope = slope.clip(0, MAX_SLOPE).astype(y.dtype)
    error = np.abs(y_anomaly - slope[:, None] * f)
    scatter = 4 / 3 * np.vecdot(share, error)  # roughly sigma, in every family

    # A light case must lie further out to matter. The highest observation may bend the line.
    heaviest = share.max(axis=1)
    outlier = np.max(share * error, axis=1) > WILD_ERROR * heaviest * scatter
    outlier |= np.max(share * np.abs(f), axis=1) > OUTLIER * heaviest * f_sd
    outlier |= y_max > OUTLIER * np.vecdot(share, y * (y < y_max.astype(y.dtype)[:, None]))
    return [y_mean, slope, scatter, f_mean, f_sd, y_max, calm_share, outlier]


def _other_starts(anomaly: Floats, y: Floats) -> list[Floats]:
    """Return (mu at the mean forecast, b, xi) for lines that an outlier cannot pull."""
    starts = []
    for slope in (0, 1, 3):
        rest = y - slope * anomaly
        level = np.nanmedian(rest, axis=1)
        scatter = 1.5 * np.nanmedian(np.abs(rest - level[:, None]), axis=1)
        # Among many calms both medians are 0, where the score is flat and shows no way down.
        level, scatter = np.maximum([level, scatter], np.nanmean(y, axis=1) / 2)
        starts.append(np.column_stack([level, np.full_like(level, slope), scatter]))
    return starts


def _mean_crps(
    family: type[Distribution], x: NDArray, cases: NDArray, curved: bool
) -> list[NDArray]:
    """Return each row's mean CRPS, its gradient in (level, b, xi), and its Hessian's triangle."""
    f, y, share = cases
    level, b, xi = (np.repeat(v, f.shape[1]).reshape(f.shape) for v in x.T)
    crps, d_mu, d_xi, *curvature = derivatives(family, b * f + level, xi, y, curved)
    by_f = share * f  # d mu / d b = f
    pairs = [(share, crps), (share, d_mu), (by_f, d_mu), (share, d_xi)]
    if curved:
        d_mu_mu, d_mu_xi, d_xi_xi = curvature
        pairs += [(share, d_mu_mu), (by_f, d_mu_mu), (share, d_mu_xi)]
        pairs += [(by_f * f, d_mu_mu), (by_f, d_mu_xi), (share, d_xi_xi)]
    return [np.vecdot(*pair) for pair in pairs]
