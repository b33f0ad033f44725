"""From a data set to calibrated forecasts at its stations (Section 3)."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from joblib import delayed

from ._arrays import Bools, Floats, Ints, blocks, even_blocks
from ._jobs import run_jobs
from .covariates import with_member_mean
from .distributions import Family, family_named, family_record
from .emos.breaks import find_breaks
from .emos.ensemble_statistics import Groups, group_numbers
from .emos.flags import Flag
from .emos.memory import Memory, remembered_ages
from .emos.network import ESTABLISHED_DAYS
from .emos.rolling_windows import NO_RUN, TRAININGS, Settings, forecast_span, training_runs
from .errors import DataWarning, InputError, listing
from .layout import CASE, RUN, Moment, as_data, describe, source_of, utc
from .screening import screen

MAX_WINDOW = 36_500
VALUES_PER_JOB = 1_000_000  # of (run, day, station): bounds the memory, and paces the progress bar
MIN_RUNS_PER_JOB = 16  # since each job prepares a whole window before its first run
RUNS_PER_CHECK = {"long-memory": 5, "window": 30}  # a break takes weeks to show, and then lasts
BREAKS_NAMED = 10
DIMS = {"c": RUN, "d": RUN, "weight": (*RUN, "member")}  # all else has the dimensions CASE


def calibrate(
    data: xr.Dataset,
    family: Family = "truncated-logistic",
    window: int = 70,
    simplified: bool = False,
    *,
    regional: bool = False,
    training: str = "window",
    groups: Groups = None,
    start: Moment | None = None,
    end: Moment | None = None,
    every: int = 1,
    progress: bool = False,
) -> xr.Dataset:
    r"""Turn each ensemble into a predictive distribution, fitted to the days before it.

    .. math::
        \mu_s = a_s + b_s \sum_k w_k f_{sk}, \qquad \sigma_s^2 = c \, \xi_s^2 + d \, S_s^2

    Parameters
    ----------
    data : xarray.Dataset
        ``ensemble(init_time, lead, station, member)`` and ``obs(init_time, lead, station)`` in
        m/s, as :func:`read` returns them.
    family : str or type
        ``"truncated-normal"``, ``"gamma"``, ``"truncated-logistic"``, or your own subclass of
        :class:`Distribution`.
    window : int
        Calendar days of training. Each run hour and lead time is trained apart, on observations
        made no later than the forecast was issued. A station that lacks more than a third of
        the window gets no forecast that day.
    simplified : bool
        Stop after step 1: equal weights, ``c = 1`` and ``d = 0``.
    regional : bool
        Fit the same ``a`` and ``b`` everywhere, with ``xi = 1``: the baseline that the paper
        argues against. With ``simplified``, its weights are equal and ``d = 0``.
    training : str
        ``"window"`` is the paper's way. With ``"long-memory"``, step 1 weights the last half year
        by age, adds the same season of five earlier years, is shrunk toward the other stations,
        and carries over part of their latest common error. A station with fewer than 20 such days
        is flagged ``borrowed``, and needs five others that have them. ``window`` then trains only
        step 2, which is skipped while the window holds fewer than 20 days (or two thirds of a
        short one). ``regional`` is refused.
    groups : sequence, optional
        A label for each member. Members with the same label are exchangeable, and get the same
        weight. One group gives equal weights, but unlike ``simplified`` keeps the spread term.
    start, end : str or datetime, optional
        The first and the last run to forecast. A date without a time covers its whole day.
        Training still reaches back before ``start``.
    every : int
        For a quicker trial, forecast only one in so many of those days. All days still train.
    progress : bool
        Show a progress bar.

    Returns
    -------
    xarray.Dataset
        ``mu``, ``sigma``, ``obs``, ``flag``, ``a``, ``b`` and ``xi`` for each run, lead time and
        station; ``c``, ``d`` and each member's ``weight`` for each run and lead time. Where no
        forecast could be made, ``mu`` and ``sigma`` are NaN and ``flag`` says why.

    Warns
    -----
    DataWarning
        With stations and dates: if reports are passed over, as wild or from a faulty anemometer,
        or a station's errors show a break such as a moved mast. Also if the ensemble changes size.

    Examples
    --------
    The simulated ensemble has four driving models, with five members each:

    >>> from wind_kit.datasets import simulate_study
    >>> data = simulate_study(stations=20, end="2011-02-15", leads=(18,))
    >>> forecast = calibrate(data, window=30, groups=np.repeat(list("ABCD"), 5), start="2011-02-15")
    >>> forecast.weight.shape, np.unique(forecast.weight).size
    ((1, 1, 20), 4)
    """
    data = as_data(data)
    settings = Settings(family, window, simplified, regional, training, groups)
    everyone = np.ones(data.sizes["station"], bool)
    return calibrate_networks(data, [everyone], settings, start, end, progress, every)[0]


def calibrate_networks(
    data: xr.Dataset,
    networks: Sequence[Bools],
    settings: Settings,
    start: Moment | None,
    end: Moment | None,
    progress: bool,
    every: int = 1,
) -> list[xr.Dataset]:
    """Calibrate each subset of the stations of checked data as if the others did not exist."""
    record = family_record(settings.family)
    groups = group_numbers(settings.groups, data.sizes["member"])
    if settings.groups is not None:
        record["groups"] = " ".join(map(str, groups))
    # A name may mean nothing in another process, but a class can travel there.
    settings = replace(settings, family=family_named(settings.family), groups=groups)
    if settings.training not in TRAININGS:
        raise InputError(f"training must be 'window' or 'long-memory', not {settings.training!r}")
    if settings.long_memory and settings.regional:
        raise InputError(
            "a long memory trains each station's own coefficients, and a regional fit has none; "
            "choose one of the two"
        )
    for name, value, least in [("window", settings.window, 3), ("every", every, 1)]:
        if not isinstance(value, Integral) or not least <= value <= MAX_WINDOW:
            allowed = f"a whole number of days from {least} to {MAX_WINDOW}"
            raise InputError(f"{name} must be {allowed}, not {value!r}")
    period = _runs_between(data, start, end)
    wanted = period[pd.factorize(data.init_time.dt.floor("D").values[period])[0] % every == 0]
    days = max(settings.window, remembered_ages().size if settings.long_memory else 0)
    length = VALUES_PER_JOB // (days * data.sizes["station"])
    spans = _spans(data, wanted, length if settings.long_memory else max(length, MIN_RUNS_PER_JOB))
    pieces = list(product(range(data.sizes["lead"]), spans))
    data = data.isel(init_time=slice(period[-1] + 1))
    mean = with_member_mean(data).ensemble.values
    obs, failed = screen(data, mean, wanted[0])
    jobs = _jobs(data, mean, obs.values, failed, wanted, pieces, settings, networks)

    arrays: list[dict[str, np.ndarray]] = [{} for _ in networks]
    results = run_jobs(jobs, len(pieces), "calibrating", progress)
    for (lead, span), result in zip(pieces, results, strict=True):
        for whole, part in zip(arrays, result, strict=True):
            for name, values in part.items():
                shape = (wanted.size, data.sizes["lead"], *values.shape[1:])
                whole.setdefault(name, np.empty(shape, values.dtype))[span, lead] = values

    forecasts, screened = [], data.assign(obs=obs)
    for network, whole in zip(networks, arrays, strict=True):
        forecast = data[["obs"]].isel(init_time=wanted, station=network)
        forecast = forecast.assign({name: (DIMS.get(name, CASE), v) for name, v in whole.items()})
        forecast = forecast.assign_coords(member=data.member).assign_attrs(
            record,
            window=int(settings.window),
            simplified=int(settings.simplified),
            regional=int(settings.regional),
        )
        if settings.long_memory:
            forecast.attrs["training"] = settings.training
        _require_forecasts(forecast, screened, network, wanted, settings)
        forecasts.append(describe(forecast))
    _warn_of_breaks(screened, mean, period, settings)
    return forecasts


def _warn_of_breaks(data: xr.Dataset, mean: Floats, wanted: Ints, settings: Settings) -> None:
    """Name each station's clearest break, as seen from every few runs and from each hour's last."""
    times, obs, found = data.init_time.values, data.obs.values, []
    forgotten = times[wanted[0]] - np.timedelta64(settings.window, "D")
    length = VALUES_PER_JOB // (remembered_ages().size * data.sizes["station"])
    for lead, hour in product(range(data.sizes["lead"]), _spans(data, wanted, wanted.size)):
        checked, hours = wanted[hour][:: -RUNS_PER_CHECK[settings.training]], float(data.lead[lead])
        for runs in (checked[block] for block in blocks(checked.size, length)):
            t, age = find_breaks(Memory.recall(times, hours, runs, mean[:, lead], obs[:, lead]))
            date = times[runs, None].astype("datetime64[D]") - age
            t *= settings.long_memory | (date > forgotten)
            found += [(t[r, s], s, date[r, s]) for r, s in np.argwhere(t)]
    clearest: dict[int, str] = {}
    for strength, station, since in sorted(found, key=lambda each: -abs(each[0])):
        name, change = listing([data.station.values[station]]), "less" if strength < 0 else "more"
        clearest.setdefault(station, f"{name} ({change} wind from about {since})")
    if named := list(clearest.values()):
        rest = f" and {len(named) - BREAKS_NAMED} more" if len(named) > BREAKS_NAMED else ""
        where = f"a break at {', '.join(named[:BREAKS_NAMED])}{rest}"
        warnings.warn(
            f"the errors show {where}. A long memory takes years to forget one: if the mast, the "
            "sensor or the weather model changed, delete the observations made before it"
            if settings.long_memory
            else f"followed {where}, which takes up to {settings.window} days",
            DataWarning,
            stacklevel=4,
        )


def _spans(data: xr.Dataset, wanted: Ints, length: int) -> list[Ints]:
    """Cut the positions in ``wanted`` into spans whose runs share their time of day."""
    runs = data.init_time.values[wanted].astype("datetime64[s]")
    clock = runs - runs.astype("datetime64[D]")
    hours = [np.flatnonzero(clock == hour) for hour in np.unique(clock)]
    return [hour[block] for hour in hours for block in even_blocks(hour.size, length)]


def _jobs(
    data: xr.Dataset,
    mean: Floats,
    obs: Floats,
    failed: Bools,
    wanted: Ints,
    pieces: list[tuple[int, Ints]],
    settings: Settings,
    networks: Sequence[Bools],
) -> Iterator[Any]:
    """Give each job only the runs that it needs, since it may travel to another machine."""
    ensemble, times = data.ensemble.values, data.init_time.values
    passed = np.isnan(obs) & ~np.isnan(data.obs.values)
    for lead, span in pieces:
        hours, memory = float(data.lead[lead]), None
        if settings.long_memory:
            memory = Memory.recall(times, hours, wanted[span], mean[:, lead], obs[:, lead])
        training = training_runs(times, hours, settings.window, wanted[span])
        runs = np.union1d(wanted[span], training[training != NO_RUN])
        today = np.searchsorted(runs, wanted[span])
        training = np.where(training == NO_RUN, NO_RUN, np.searchsorted(runs, training))
        cases = ensemble[runs, lead], obs[runs, lead], passed[runs, lead], failed[runs[today], lead]
        yield delayed(forecast_span)(*cases, today, training, memory, settings, networks)


def _runs_between(data: xr.Dataset, start: Moment | None, end: Moment | None) -> Ints:
    runs = pd.DatetimeIndex(data.init_time.values)
    first = runs[0] if start is None else utc(start, "start")[0]
    last = runs[-1] if end is None else utc(end, "end")[1]
    wanted = np.flatnonzero((runs >= first) & (runs <= last))
    if not wanted.size:
        raise InputError(
            f"{source_of(data)} has no run from {start or 'its start'} to {end or 'its end'}; "
            f"choose start and end between {runs[0]:%Y-%m-%d} and {runs[-1]:%Y-%m-%d}"
        )
    return wanted


def _require_forecasts(
    forecast: xr.Dataset, data: xr.Dataset, network: Bools, wanted: Ints, settings: Settings
) -> None:
    if forecast.mu.notnull().any():
        return
    if (forecast.flag == Flag.TOO_FEW_MEMBERS).any():
        raise InputError(
            f"{source_of(data)}: every run that could be trained lacks more than half of its "
            "members; fill in the members, or choose other runs"
        )
    if settings.long_memory:
        raise InputError(
            f"{source_of(data)} is too short for a long memory: some station must remember "
            f"{ESTABLISHED_DAYS} days with members and an observation, from the last half year or "
            f"from this season of earlier years, and at no run asked for does one; use later "
            "runs or more data, or train on a short window instead"
        )
    usable = ~np.isnan(with_member_mean(data).ensemble.values + data.obs.values)[..., network]
    times, fullest = data.init_time.values, data.init_time.values[:0]
    for lead, hours in enumerate(data.lead.values):
        for runs in training_runs(times, hours, settings.window, wanted):
            has = usable[runs, lead] & (runs != NO_RUN)[:, None]  # (day, station)
            fullest = max(fullest, times[runs[has[:, has.sum(axis=0).argmax()]]], key=len)
    best = fullest.size
    span = np.ptp(fullest) // np.timedelta64(1, "D") + 1 if best else 0
    # A shorter window needs the same share of its days, so it only helps a dense record.
    fault, advice = "is too short", "use a shorter window, later runs or more data"
    if best < span - span // 3:
        fault, advice = "has too many gaps", "fill them, or train with a long memory"
    raise InputError(
        f"{source_of(data)} {fault} for a window of {settings.window} days: a forecast needs "
        f"{settings.least_days} of them with members and an observation at its station, and the "
        f"best window of the runs asked for has {best}; {advice}"
    )
