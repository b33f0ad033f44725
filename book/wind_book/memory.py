"""The experiments with a longer memory, which its chapter and the scorecard share.

The method was tuned on the gusts up to 2012 and on the simulated 2011, so the experiments report
on the years after those. Scores are results of :func:`wind_lib.score`.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wind_kit.datasets import rea6_gusts
from wind_lib._arrays import blocks
from wind_lib.calibration import calibrate
from wind_lib.emos.breaks import find_breaks
from wind_lib.emos.memory import RECENT_DAYS, Memory
from wind_lib.emos.network import carry_over, shrink
from wind_lib.errors import DataWarning
from wind_lib.layout import CASE
from wind_lib.validation import station_folds
from wind_lib.verification import score

from .cache import cached
from .evidence import REPORTED_YEARS
from .gusts import gusts_regional
from .study import Study

YEARS = tuple(range(int(REPORTED_YEARS.start), int(REPORTED_YEARS.stop) + 1))
OPENING_DAYS = ("07-01", "07-21", "08-10", "08-30", "09-19")  # one for each fold of stations
WATCHED_DAYS = 14
FAMILY = "truncated-logistic"


def remember(data: xr.Dataset, **settings: Any) -> xr.Dataset:
    """Calibrate with a long memory, through the cache, and without its warning of breaks."""
    with _despite_breaks():
        return cached(calibrate, data, training="long-memory", **settings)


@contextmanager
def _despite_breaks() -> Iterator[None]:
    """Score the records as they are. The chapter discusses their breaks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the errors show a break", DataWarning)
        yield


def gusts_remembered() -> dict[str, xr.Dataset]:
    """Score the ``"window"`` and the ``"long memory"`` on the reported years of the real gusts."""
    period = {"start": REPORTED_YEARS.start, "end": REPORTED_YEARS.stop}
    long = remember(rea6_gusts(), simplified=True, **period)
    return {"window": _paper(), "long memory": score(long)}


def gusts_single_years() -> dict[str, xr.Dataset]:
    """Score both on the window's runs, as if each year were the whole record."""
    gusts, window, long = rea6_gusts(), _paper(), []
    for year, runs in _runs_of(window).groupby("init_time.year"):
        period = {"start": runs.values[0], "end": runs.values[-1]}
        long.append(remember(gusts.sel(init_time=str(year)), simplified=True, **period))
    return {"window": window, "long memory": score(xr.concat(long, "init_time"))}


def gusts_new_stations(days: int = WATCHED_DAYS) -> dict[str, xr.Dataset]:
    """Score stations that have just opened: ``"raw"``, ``"regional"`` and ``"new station"``.

    Once a year, each fifth of the stations loses its past and is watched for some ``days``.
    ``days_open`` is 0 at the first run, which has no observation of the station to learn from.
    For comparison, ``"window"`` is the paper's forecast with the past left in place.
    """
    gusts = rea6_gusts()
    new = cached(open_stations, gusts, YEARS, days)
    regional, window = gusts_regional(), cached(calibrate, gusts, simplified=True)
    forecasts = {"raw": gusts, "regional": regional, "window": window, "new station": new}
    scores = {name: score(f.sel(init_time=new.init_time.values)) for name, f in forecasts.items()}
    return {
        name: s.where(new.mu.notnull()).assign_coords(days_open=new.days_open)
        for name, s in scores.items()
    }


def open_for(scores: dict[str, xr.Dataset], first: int, last: int) -> dict[str, xr.Dataset]:
    """Keep those runs of :func:`gusts_new_stations` whose ``days_open`` are from first to last."""
    days = scores["new station"].days_open
    return {name: s.isel(init_time=(days >= first) & (days <= last)) for name, s in scores.items()}


def open_stations(data: xr.Dataset, years: tuple[int, ...], days: int = WATCHED_DAYS) -> xr.Dataset:
    """Return the forecasts behind :func:`gusts_new_stations`; NaN at stations that are not new."""
    parts = []
    for year in years:
        for day, fold in zip(OPENING_DAYS, station_folds(data), strict=True):
            opening, is_new = pd.Timestamp(f"{year}-{day}"), data.station.isin(fold)
            days_open = (data.init_time - opening.to_datetime64()).dt.days
            runs = data.init_time.values[(days_open >= 0) & (days_open < days)]
            if runs.size:
                hidden = data.assign(obs=data.obs.where((days_open >= 0) | ~is_new))
                with _despite_breaks():
                    part = calibrate(
                        hidden, simplified=True, training="long-memory", start=runs[0], end=runs[-1]
                    )
                part = part[["mu", "sigma", "obs"]].where(is_new)
                parts.append(part.assign_coords(days_open=days_open.sel(init_time=runs).variable))
    return xr.concat(parts, "init_time")


def gusts_by_ingredient() -> dict[str, xr.Dataset]:
    """Score the ``"window"``, and the long memory as its ingredients are added one by one."""
    window = _paper()
    stages = cached(add_ingredients, rea6_gusts(), _runs_of(window).values)
    return {"window": window} | {name: score(forecast) for name, forecast in stages.items()}


def add_ingredients(data: xr.Dataset, runs: np.ndarray) -> dict[str, xr.Dataset]:
    """Forecast ``runs`` of the first lead time by step 1 alone, after each ingredient in turn."""
    data = data.isel(lead=[0])
    times, wanted = data.init_time.values, data.get_index("init_time").get_indexer(runs)
    mean, obs = data.ensemble.mean("member").values[:, 0], data.obs.values[:, 0]
    parts: dict[str, list] = {}
    for block in blocks(wanted.size, 10):
        memory = Memory.recall(times, float(data.lead[0]), wanted[block], mean, obs)
        today, weighted = mean[wanted[block]], memory.fit(FAMILY)
        shrunk = shrink(weighted, memory, today, FAMILY)
        recent = replace(memory, weight=memory.weight * (memory.age <= RECENT_DAYS)[..., None])
        fits = {"age weights": recent.fit(FAMILY), "+ earlier years": weighted}
        fits |= {"+ shrinking": shrunk, "+ carry-over": carry_over(shrunk, memory)}
        for name, fit in fits.items():
            parts.setdefault(name, []).append(fit.predict(today))
    cases = data[["obs"]].isel(init_time=wanted).assign_attrs(family=FAMILY)
    stages = {name: np.concatenate(part, axis=1)[:, :, None] for name, part in parts.items()}
    return {name: cases.assign(mu=(CASE, mu), sigma=(CASE, s)) for name, (mu, s) in stages.items()}


def study_remembered(study: Study) -> dict[str, xr.Dataset]:
    """Score the full model on the study's later runs, at the lead time of its examples."""
    long = remember(study.data.sel(lead=[study.lead]), window=study.window, start=study.start)
    return {"window": score(study.forecast().sel(lead=[study.lead])), "long memory": score(long)}


def break_alarms(data: xr.Dataset, runs: np.ndarray) -> xr.DataArray:
    """Mark the stations at which a long memory warns of a break, for ``runs`` of the first lead."""
    times, wanted = data.init_time.values, data.get_index("init_time").get_indexer(runs)
    mean, obs = data.ensemble.mean("member").values[:, 0], data.obs.values[:, 0]
    found = [
        find_breaks(Memory.recall(times, float(data.lead[0]), wanted[block], mean, obs))[0] != 0
        for block in blocks(wanted.size, 10)
    ]
    return data.obs[wanted, 0].copy(data=np.concatenate(found))


def days_to_alarm(data: xr.Dataset, day: str, factor: float) -> np.ndarray:
    """Scale the wind from ``day`` on, and return each station's wait; infinite beyond 60 days."""
    since = (data.init_time - np.datetime64(day)).dt.days
    moved = data.assign(obs=data.obs.where(since < 0, factor * data.obs))
    alarms = break_alarms(moved, data.init_time.values[(since >= 0) & (since <= 60)])
    return xr.where(alarms, since.sel(init_time=alarms.init_time), np.inf).min("init_time").values


def _paper() -> xr.Dataset:
    """Score the paper's best on the gusts: 70 days, and step 1 alone as there is one member."""
    forecast = cached(calibrate, rea6_gusts(), simplified=True)
    return score(forecast.sel(init_time=REPORTED_YEARS))


def _runs_of(scores: xr.Dataset) -> xr.DataArray:
    return scores.crps.dropna("init_time", how="all").init_time
