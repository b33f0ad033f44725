"""The evidence of the scorecard: for each source, the scored cases of every method that it has."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wind_kit.datasets import cosmo_de_eps_sample, rea6_gusts
from wind_kit.exceedance import score_exceedance
from wind_lib import emos
from wind_lib.calibration import calibrate
from wind_lib.distributions import FAMILIES
from wind_lib.layout import CASE, RUN

from .cache import cached
from .claims import UNKRIGED, Source, scored
from .evidence import REPORTED_YEARS, TUNING_YEARS
from .guided import guided_gusts
from .gusts import gusts_left_out, gusts_regional
from .league import boost, gusts_boosted
from .memory import remember
from .page import SIMULATED
from .regressed import gusts_regressed, study_regressed
from .rivals import gust_rivals, simple_rivals
from .storms import Storms
from .study import Study

OTHER_FAMILIES = {"normal": "truncated-normal", "gamma": "gamma"}
SHORT_WINDOW = 30
WINDOWS = {"short window": SHORT_WINDOW, "long window": 120}


def study_sources(study: Study) -> tuple[Source, Source]:
    """Return a study's cases at its stations and at hidden ones, for the examples' lead time."""
    lead, earlier = {"lead": [study.lead]}, slice(None, study.earlier.init_time.values[-1])
    data, settings = study.data.sel(lead), {"window": study.window, "start": study.start}
    forecasts = {
        "ensemble": study.later,
        "local": study.forecast().sel(lead),
        "step 1": study.forecast(simplified=True),
        "regional": cached(calibrate, data, regional=True, **settings),
        "long memory": remember(data, **settings),
        "regression": study_regressed(study),
        "trees": cached(boost, data, earlier),
        **{name: study.forecast(family) for name, family in OTHER_FAMILIES.items()},
        **cached(simple_rivals, data, earlier),
    }
    here = _here(forecasts, Storms(study.earlier.obs, {}))
    for name, window in (WINDOWS | {"year's window": 365}).items():
        if window <= study.earlier.init_time.size:
            here[name] = scored(cached(calibrate, data, window=window, start=study.start, every=4))
    shapes = {} if study.origin == SIMULATED else twins(data, **settings)  # we chose its shape
    here |= {"both steps": here["local"]} | shapes
    hidden = _hidden(here, {name: f.sel(lead) for name, f in study.left_out().items()})
    return here, hidden | {"regression": scored(study_regressed(study, hidden=True))}


def gust_sources() -> tuple[Source, Source, Source]:
    """Return the gusts of the reported years: at stations, and hidden with either mean wind."""
    gusts, (trees, hidden_trees) = rea6_gusts(), gusts_boosted()
    settings = {"simplified": True, "start": REPORTED_YEARS.start, "end": REPORTED_YEARS.stop}
    forecasts = {
        "local": cached(calibrate, gusts, simplified=True).sel(init_time=REPORTED_YEARS),
        **{name: cached(calibrate, gusts, window=n, **settings) for name, n in WINDOWS.items()},
        "regional": gusts_regional(),
        "long memory": remember(gusts, **settings),
        "regression": gusts_regressed(),
        "trees": trees,
        **{n: cached(calibrate, gusts, f, simplified=True) for n, f in OTHER_FAMILIES.items()},
        **gust_rivals(),
    }
    here = _here(forecasts, Storms(gusts.obs.sel(init_time=TUNING_YEARS), {}, resolution=1))
    here |= twins(gusts.sel(init_time=REPORTED_YEARS), simplified=True)

    def hidden(covariate: str) -> Source:
        ours = {"guided": guided_gusts(covariate), "regression": gusts_regressed(hidden=True)}
        ours = _on_cases_of(here["local"], ours | {"trees": hidden_trees})
        return _hidden(here | ours, gusts_left_out(covariate, REPORTED_YEARS), *ours)

    return here, hidden("observed"), hidden("model")


def twin(data: xr.Dataset, family: str, seed: int = 0) -> xr.Dataset:
    """Draw new winds from a family, with each station's line and errors that grow as the real."""
    f = data.ensemble.mean("member")
    mu, xi = (f.copy(data=x) for x in emos.fit_local(f, data.obs, family).predict(f.values))
    speed = np.log(mu.clip(0.5) / mu.clip(0.5).mean(RUN))
    error = np.log(abs(data.obs - mu).clip(0.001) / xi)
    power = xr.cov(error, speed) / speed.where(error.notnull()).var()  # sigma grows as mu ** power
    truth = FAMILIES[family](mu.values, (xi * np.exp(power * speed)).values)
    winds = f.copy(data=truth.ppf(np.random.default_rng(seed).random(f.shape)))
    return data.assign(obs=winds.where(data.obs.notnull()))


def twins(data: xr.Dataset, **settings: Any) -> Source:
    """Calibrate each rival family in its own twin, and note the CRPS that the logistic saves."""
    found = {}
    for name, family in OTHER_FAMILIES.items():
        world, both = twin(data, family), (family, "truncated-logistic")
        own, logistic = (scored(cached(calibrate, world, each, **settings)) for each in both)
        found[f"{name}'s twin"] = own.assign(saved=own.crps - logistic.crps)
    return found


def ensemble_source() -> Source:
    """Return the sample of the paper's ensemble: its raw training cases, and fitted test cases.

    The sample has no dates or places. Those below only give it the layout of any other data.
    """
    train, test = (
        sample.rename(case="init_time")
        .expand_dims(lead=[0.0], axis=1)
        .assign_coords(init_time=pd.date_range("2000", periods=sample.case.size))
        .assign_coords(station=sample.station.values.astype(str))
        .assign_coords(dict.fromkeys(["lat", "lon"], ("station", np.zeros(sample.station.size))))
        for sample in cosmo_de_eps_sample()
    )
    members, obs, new = train.ensemble.values[:, 0], train.obs.values[:, 0], test.ensemble.values
    step_1 = emos.fit_local(emos.ensemble_moments(members)[0], obs)
    step_2 = emos.fit_pooled(members, obs, step_1)
    predicted = {
        "step 1": step_1.predict(emos.ensemble_moments(new)[0]),
        "both steps": step_2.predict(new, step_1),
    }
    cases = test[["obs"]].assign_attrs(family="truncated-logistic")
    return {"ensemble": scored(train)} | {
        name: scored(cases.assign(mu=(CASE, mu), sigma=(CASE, sigma)))
        for name, (mu, sigma) in predicted.items()
    }


def _on_cases_of(local: xr.Dataset, forecasts: Mapping[str, xr.Dataset]) -> Source:
    """Score each method where the paper's has a forecast, so that all meet the same weather."""
    obs = local.obs.where(local.mu.notnull()).dropna("init_time", how="all")
    cases = {dim: obs[dim].values for dim in CASE}
    return {name: scored(f.sel(cases).assign(obs=obs.variable)) for name, f in forecasts.items()}


def _here(forecasts: Mapping[str, xr.Dataset], storms: Storms) -> Source:
    here, threshold = _on_cases_of(forecasts["local"], forecasts), storms.threshold(storms.force)
    methods = {"warnings": "local", "regression's warnings": "regression"}
    return here | {name: score_exceedance(here[at], threshold) for name, at in methods.items()}


def _hidden(here: Source, left_out: Mapping[str, xr.Dataset], *more: str) -> Source:
    """Score the kriged forecasts, and set their rivals from ``here`` beside them."""
    hidden = {name: scored(left_out[name]) for name in ("raw", *"abcd")}
    rivals = {name: name for name in (*UNKRIGED, *more)} | {"own fit": "local"}
    return hidden | {name: here[at].sel(station=hidden["d"].station) for name, at in rivals.items()}
