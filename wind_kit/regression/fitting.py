"""One step of the regression: log mu and log sigma linear in some terms, by minimum CRPS."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special

from wind_lib._arrays import Floats, blocks

from ..powered import POWERS, SCALE_PER_SIGMA

# The CRPS is twice the mean quantile score. The fit takes it at these levels.
LEVELS = special.expit(np.linspace(-6, 6, 13))
WEIGHTS, TILT = LEVELS * (1 - LEVELS) / np.sum(LEVELS * (1 - LEVELS)), 1 - 2 * LEVELS
LOG_RANGE = -12, 6  # of mu and of sigma / mu: a search may try any value
NODES = 1536  # in a unit of log(sigma / mu), between which a quantile is taken as straight
ROUNDING = 0.02  # of the score's kink, as a share of the mean sigma: the search needs it smooth
RIDGE = 100.0  # cases' worth of belief that a term has no effect
TAIL = 0.999  # the CRPS hardly sees the tail, so this quantile's score chooses the power
FIRST_POWER, POWER_RIDGE = 0.5, 2.0  # with few cases, the power stays near the first
COLUMNS = ["log_mu", "log_sigma", "centre", "lowest", "highest"]


def apply(step: pd.DataFrame, terms: Mapping[str, Floats]) -> Floats:
    """Return what a step adds to log mu and log sigma, as (2, run, place).

    A term is kept within the range of the training, and counts as its mean where it is missing.
    """
    change = np.zeros((2, *terms["own"].shape)) + step.loc["1"].to_numpy()[:2, None, None]
    own, within = terms["own"], np.ones_like(terms["own"])
    if "own" in step.index:  # in a record storm, the products of `own` stop growing when it does
        np.divide(np.clip(own, *step.loc["own", COLUMNS[3:]]), own, out=within, where=own != 0)
    for name, *slopes, centre, lowest, highest in step.drop("1").itertuples():
        value = terms[name] * within ** name.split("*").count("own")
        value = np.nan_to_num(np.clip(value, lowest, highest) - centre)
        change += np.reshape(slopes, (2, 1, 1)) * value
    return change


def fit(
    terms: Mapping[str, Floats],
    before: Floats,
    obs: Floats,
    trust: Floats | float = 1.0,
    power: float = FIRST_POWER,
) -> tuple[pd.DataFrame, float]:
    """Fit ``before + trust * apply(step, terms)`` to ``obs`` (run, place), and the tail's power.

    The step has a row for the constant, ``"1"``, and for each term that varies.
    """
    cases = ~np.isnan(obs + before[0])
    unit = np.exp(before[1, cases]).mean()
    y, before = obs[cases] / unit, before[:, cases] - np.log(unit)
    rows, design = {"1": (0.0, 1.0, 1.0)}, np.ones((1 + len(terms), y.size))
    for name, term in terms.items():
        values = np.broadcast_to(term, cases.shape)[cases]
        if (known := values[~np.isnan(values)]).size and np.ptp(known) > 1e-6:
            design[len(rows)] = np.nan_to_num(values - known.mean())
            rows[name] = known.mean(), known.min(), known.max()
    design = design[: len(rows)]
    ridge = np.append(1e-3, RIDGE * np.mean(design[1:] ** 2, axis=1))
    design *= np.broadcast_to(trust, cases.shape)[cases]

    # The search is quick in coordinates in which the score curves about equally in all directions.
    mu, sigma = np.exp(before)
    whiten = [
        linalg.inv(linalg.cholesky((design * curvature) @ design.T + np.diag(ridge)))
        for curvature in (0.8 * mu**2 / sigma, 0.2 * sigma)
    ]

    def slopes_at(x: Floats) -> Floats:
        return np.einsum("kij,kj->ki", whiten, x.reshape(2, -1))

    def objective(x: Floats, power: float) -> tuple[float, Floats]:
        slopes = slopes_at(x)
        total, gradient = 0.5 * np.sum(ridge * slopes**2), ridge * slopes
        for part in blocks(y.size, 4096):
            score, by_logs = rounded_crps(
                before[:, part] + slopes @ design[:, part], power, y[part]
            )
            total += score
            gradient += by_logs @ design[:, part].T
        return total, np.einsum("ki,kij->kj", gradient, whiten).ravel()

    x, options = np.zeros(2 * len(rows)), {"gtol": 0.05, "ftol": 0, "maxiter": 200}
    for _ in range(3):
        x = optimize.minimize(objective, x, (power,), "L-BFGS-B", jac=True, options=options).x
        power, tried = tail_power(before + slopes_at(x) @ design, y), power
        if abs(power - tried) < 0.2:
            break
    return pd.DataFrame(np.c_[slopes_at(x).T, list(rows.values())], list(rows), COLUMNS), power


def tail_power(logs: Floats, y: Floats) -> float:
    """Return the power whose quantile at the level ``TAIL`` scores best, given the ``logs``."""
    (mu, log_ratio), per_sigma = _mu_and_log_ratio(logs), np.exp(-logs[1])

    def score(power: float) -> float:
        (relative,), _ = _quantiles(log_ratio, power, TAIL)
        miss = (mu * relative - y) * per_sigma
        return np.sum(miss * ((miss > 0) - TAIL)) + POWER_RIDGE * (power - FIRST_POWER) ** 2

    return optimize.minimize_scalar(score, bounds=POWERS, options={"xatol": 0.002}).x


def rounded_crps(logs: Floats, power: float, y: Floats) -> tuple[float, Floats]:
    """Return the summed CRPS with its kinks rounded, and its derivatives in ``logs``.

    ``logs`` (2, case) are log mu and log sigma of :func:`wind_lib.distributions.power_logistic`.
    """
    mu, log_ratio = _mu_and_log_ratio(logs)
    relative, growth = _quantiles(log_ratio, power, *LEVELS)
    miss = mu * relative - y
    size = np.sqrt(miss**2 + ROUNDING**2)
    pull = miss / size + TILT[:, None]  # the derivative in the quantile
    by_both, by_sigma = (mu * (WEIGHTS @ (pull * part)) for part in (relative, growth))
    score = np.sum(WEIGHTS @ size + (WEIGHTS * TILT) @ miss)
    return score, np.array([by_both - by_sigma, by_sigma])


def _mu_and_log_ratio(logs: Floats) -> tuple[Floats, Floats]:
    log_mu, log_ratio = np.clip([logs[0], logs[1] - logs[0]], *LOG_RANGE)
    return np.exp(log_mu), log_ratio


def _quantiles(log_ratio: Floats, power: float, *levels: float) -> tuple[Floats, Floats]:
    """Return quantile / mu (level, case), and its slope in log(sigma / mu), from a table."""
    piece = ((log_ratio - LOG_RANGE[0]) * NODES).astype(np.intp)
    intercept, slope = _lines(power, *levels).take(piece, axis=-1, mode="clip")
    return intercept + slope * log_ratio, slope


@lru_cache(1)
def _lines(power: float, *levels: float) -> Floats:
    level, x = np.array(levels)[:, None], np.arange(*LOG_RANGE, 1 / NODES)
    scale = power * SCALE_PER_SIGMA * np.exp(x)
    cut = np.exp(-1 / scale)  # the odds of what the truncation removes
    relative = (1 + scale * np.log((cut + level) / (1 - level))) ** (1 / power)
    slope = NODES * np.diff(relative)
    return np.array([relative[:, :-1] - slope * x[:-1], slope])
