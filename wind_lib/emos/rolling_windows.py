"""Rolling training windows, and the fits of a span of runs, on plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._arrays import Bools, Floats, Ints
from ..distributions import Family
from .ensemble_statistics import Groups, ensemble_moments
from .flags import Flag, representative
from .local import LocalFit, fit_local
from .memory import Memory
from .network import ESTABLISHED_DAYS, carry_over, shrink
from .pooled import PooledFit, fit_regional_pools, fit_windows
from .pooled_objective import Cases, Pool

NO_RUN = -1
SECONDS_PER_DAY = 86_400
TRAININGS = ("window", "long-memory")


@dataclass(frozen=True)
class Settings:
    """The choices that :func:`wind_lib.calibrate` documents."""

    family: Family
    window: int
    simplified: bool
    regional: bool
    training: str = "window"
    groups: Groups = None

    @property
    def long_memory(self) -> bool:
        """Whether step 1 is trained on more than the window."""
        return self.training == "long-memory"

    @property
    def least_days(self) -> int:
        """The one-third rule: how many days of the window a station must have."""
        return self.window - self.window // 3


def training_runs(init_time: NDArray, lead: float, window: int, wanted: Ints) -> Ints:
    """Return the indices of the runs that train each wanted run, padded with ``NO_RUN``.

    They are the runs of the same hour, on the last ``window`` calendar days whose observations
    at ``lead`` hours had been made when the wanted run was issued. The shape is (wanted, day).

    >>> days = np.arange("2012-01-01", "2012-01-06", dtype="datetime64[D]")
    >>> training_runs(days, lead=18, window=3, wanted=np.array([2, 4]))
    array([[ 0,  1, -1],
           [ 1,  2,  3]])
    >>> training_runs(days, lead=48, window=3, wanted=np.array([4]))
    array([[0, 1, 2]])
    """
    day, second = np.divmod(init_time.astype("datetime64[s]").astype(np.int64), SECONDS_PER_DAY)
    # On this line the runs of one hour are neighbours, and the next hour is out of any reach.
    position = second * 2**32 + day
    order = np.argsort(position)
    newest = position[wanted] - max(1, int(np.ceil(lead / 24)))
    first = np.searchsorted(position[order], newest - window, side="right")
    stop = np.searchsorted(position[order], newest, side="right")
    index = first[:, None] + np.arange(np.max(stop - first, initial=1))
    return np.where(index < stop[:, None], order[np.minimum(index, order.size - 1)], NO_RUN)


def forecast_span(
    ensemble: Floats,
    obs: Floats,
    passed: Bools,
    failed: Bools,
    today: Ints,
    training: Ints,
    memory: Memory | None,
    settings: Settings,
    networks: Sequence[Bools],
) -> list[dict[str, NDArray]]:
    """Calibrate the runs ``today`` of one hour and lead time, once for each network of stations.

    ``ensemble`` is (run, station, member) and ``obs`` (run, station), in the order of time;
    ``training`` comes from :func:`training_runs`. With a ``memory``, step 1 is trained on that.
    Its fit concerns each station alone, so the networks share it; all else stays within one.
    ``passed`` marks the reports that were screened out, and ``failed`` today's faulty anemometers.
    """
    shares = settings.regional or not settings.simplified
    cases = Cases.prepare(ensemble, obs, settings.groups) if shares else None
    mean = np.where(cases.usable, cases.mean, np.nan) if cases else ensemble_moments(ensemble)[0]
    usable = ~np.isnan(mean + obs)[training] & (training != NO_RUN)[..., None]
    enough = usable.sum(axis=1) >= settings.least_days  # (today, station)
    # Reports that were passed over do not cost a station its forecast: it leans on the network.
    reported = usable | passed[training] & (training != NO_RUN)[..., None]
    short = ~enough & (reported.sum(axis=1) >= settings.least_days) & (not settings.regional)
    leans = short | settings.long_memory

    if memory:
        local = memory.fit(settings.family)
    elif settings.regional:  # eq. (4) with xi = 1, and with a and b still to come
        one = np.where(enough, 1.0, np.nan)
        local = LocalFit(one, one, one, np.where(enough, Flag.OK, Flag.TOO_FEW_DAYS))
    else:
        # With the days last in memory, each fit finds its cases side by side.
        past_mean, past_obs = (v.T.take(training, axis=1) for v in (mean, obs))
        past_obs[:, training == NO_RUN] = past_obs[~(enough | short).T] = np.nan
        local = fit_local(
            np.moveaxis(past_mean, 2, 0), np.moveaxis(past_obs, 2, 0), settings.family
        )
        local = LocalFit(*(part.T for part in vars(local).values()))

    spans = [slice(runs[0], runs.max() + 1) for runs in training]
    results = []
    for stations in map(np.flatnonzero, networks):
        members, own = ensemble[today].take(stations, axis=1), local[:, stations]
        trainable = enough[:, stations].any(axis=1)
        if leans.any():
            past = (np.where(usable, v[training], 0) for v in (mean, obs, np.ones_like(obs)))
            remembered = (memory or Memory(training, *past)).at(stations)
            suspect = failed[:, stations] & (remembered.days < ESTABLISHED_DAYS)
            remembered.weight[:] *= ~suspect[:, None]  # its last days were the fault's first
            shrunk = vars(shrink(own, remembered, ensemble_moments(members)[0], settings.family))
            own = LocalFit(*(np.where(leans[:, stations], shrunk[n], vars(own)[n]) for n in shrunk))
        own.flag[failed[:, stations] & ~np.isnan(own.a)] = Flag.STUCK
        if memory:
            pooled = usable[..., stations] & representative(own.flag, least=1)[:, None]
            trainable = pooled.any(axis=2).sum(axis=1) >= min(ESTABLISHED_DAYS, settings.least_days)
        windows = {day: spans[day] for day in np.flatnonzero(trainable).tolist()}
        own, shared = _share(
            cases and cases.at(stations), members.shape[-1], windows, own, settings
        )
        if memory:  # last, because it is meant for today and not for the days that train step 2
            own = carry_over(own, remembered)
        results.append(_forecasts(members, own, shared))
    return results


def _share(
    cases: Cases | None,
    members: int,
    windows: dict[int, slice],
    local: LocalFit,
    settings: Settings,
) -> tuple[LocalFit, list[PooledFit]]:
    """Fit what the stations have in common, for each day that has a window to train on.

    Any other day keeps the simplified model, or has NaN if none of its stations has a fit.
    """
    equal = np.full(members, 1 / members)
    simple, nothing = (
        PooledFit(equal, 1.0, 0.0, True),
        PooledFit(equal * np.nan, np.nan, np.nan, True),
    )
    shared = [nothing if np.isnan(a).all() else simple for a in local.a]
    if not windows or cases is None:
        return local, shared

    if settings.regional:
        # An offset of NaN leaves out the stations that fail the one-third rule.
        pools = [
            Pool(cases[days], 0 * local.a[day], slope=1, base=1) for day, days in windows.items()
        ]
        fits = fit_regional_pools(
            pools, settings.family, settings.simplified, not settings.simplified
        )
        local = replace(local, a=local.a.copy(), b=local.b.copy())
        for day, fit in zip(windows, fits, strict=True):
            local.a[day] *= fit.a
            local.b[day] *= fit.b
            shared[day] = PooledFit(fit.weights, fit.c, fit.d, fit.converged)
    else:
        found = fit_windows(
            [cases[days] for days in windows.values()],
            [local[day] for day in windows],
            settings.family,
        )
        for day, pooled in zip(windows, found, strict=True):
            shared[day] = pooled
    return local, shared


def _forecasts(ensemble: Floats, local: LocalFit, shared: list[PooledFit]) -> dict[str, NDArray]:
    """Apply each day's fit to its ensemble (day, station, member), all days at once."""
    by_day = (vars(fit).values() for fit in shared)
    weights, c, d, converged = map(np.array, zip(*by_day, strict=True))
    for_all_stations = PooledFit(*(v[:, None] for v in (weights, c, d, converged)))  # type: ignore[arg-type]
    mu, sigma = for_all_stations.predict(ensemble, local)
    flag = local.flag.astype(np.int8)
    flag[(flag == Flag.OK) & ~converged[:, None]] = Flag.NOT_CONVERGED
    flag[np.isnan(mu) & (flag != Flag.TOO_FEW_DAYS)] = Flag.TOO_FEW_MEMBERS
    pooled = {"c": c, "d": d, "weight": weights}
    return {"mu": mu, "sigma": sigma} | vars(local) | {"flag": flag} | pooled
