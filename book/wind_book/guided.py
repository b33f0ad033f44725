"""The experiments on external drifts, which their chapter and the scorecard share."""

import warnings
from collections.abc import Sequence

import xarray as xr

from wind_kit.datasets import rea6_gusts
from wind_kit.drift import Drift
from wind_lib.calibration import calibrate
from wind_lib.errors import DataWarning
from wind_lib.geometry import COSMO_DE, RotatedPole
from wind_lib.interpolation import interpolate
from wind_lib.layout import RUN
from wind_lib.validation import cross_validate, leave_stations_out, station_folds
from wind_lib.verification import score

from .cache import cached
from .evidence import REPORTED_YEARS, at_stations
from .gusts import gusts_left_out, gusts_regional, gusts_with_mean_wind
from .study import Study

MODEL = "c"
SAMPLES = 2  # of the study's ten, to save time


def krige_hidden(
    forecast: xr.Dataset,
    folds: Sequence[Sequence[str]],
    model: str,
    drift: Drift | str | None,
    pole: RotatedPole,
) -> xr.Dataset:
    """Krige each fold of stations from the others, without calibrating again.

    That is fair only for the simplified model, in which no station's fit depends on another's.
    """

    def krige(seen: xr.Dataset) -> xr.Dataset:
        hidden = seen.obs.isnull().all(RUN)
        known, targets = seen.isel(station=~hidden), seen.isel(station=hidden)
        return interpolate(known, targets, model, drift=drift, pole=pole)

    return at_stations(cross_validate(krige, forecast, folds))


def calibrated_gusts(covariate: str) -> xr.Dataset:
    """Return the local fits of the reported years, with the ``ensemble`` and a ``mean_wind``."""
    gusts = gusts_with_mean_wind(covariate)
    local = cached(calibrate, rea6_gusts(), simplified=True).sel(init_time=REPORTED_YEARS)
    local = local[["mu", "sigma", "flag", "obs"]].dropna("init_time", how="all", subset=["mu"])
    return local.assign(ensemble=gusts.ensemble).assign_coords(mean_wind=gusts.mean_wind)


def guided_gusts(
    covariate: str, model: str = MODEL, drift: Drift | str | None = "forecast"
) -> xr.Dataset:
    """Return forecasts for the reported years at hidden stations, in the five usual folds."""
    forecast = calibrated_gusts(covariate)
    return cached(krige_hidden, forecast, station_folds(forecast), model, drift, COSMO_DE)


def gust_scores(covariate: str) -> dict[str, xr.Dataset]:
    """Score ``"guided"``, the paper's ``"c"`` and ``"d"``, ``"regional"`` and ``"local"``.

    All have the same cases of the reported years. The last two use the station's observations.
    """
    paper = gusts_left_out(covariate, REPORTED_YEARS)
    forecasts = {
        **{name: at_stations(paper[name]) for name in ("c", "d")},
        "guided": guided_gusts(covariate),
        "regional": gusts_regional(),
        "local": calibrated_gusts(covariate),
    }
    made = forecasts["local"].mu.notnull()
    return {name: score(f.sel(made.indexes)).where(made) for name, f in forecasts.items()}


def study_scores(study: Study) -> dict[str, xr.Dataset]:
    """Score ``"guided"`` and the paper's ``"c"`` and ``"d"``, at one lead time in a few samples."""
    data, samples = study.data.sel(lead=[study.lead]), study.samples[:SAMPLES]
    settings = {"window": study.window, "start": study.start, "pole": study.pole, "every": 2}
    with warnings.catch_warnings():  # the chapter says so itself, from ``drift_shortened``
        warnings.filterwarnings("ignore", ".* too few stations for the last terms", DataWarning)
        found = cached(leave_stations_out, data, samples, MODEL, drift="forecast", **settings)
    paper, guided = study.left_out(), found[MODEL]
    scores = {name: score(paper[name].sel(guided.indexes)) for name in "cd"}
    return scores | {"guided": score(guided).assign_attrs(guided.attrs)}
