"""The commands that make the paper's forecasts."""

from argparse import Namespace
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr
from joblib import parallel_config

from wind_lib import calibration, interpolation
from wind_lib.emos.flags import Flag
from wind_lib.errors import InputError
from wind_lib.kriging.covariance import MIN_STATIONS
from wind_lib.kriging.variograms import uses_mean_wind
from wind_lib.layout import MAX_VALUES

from ..drift import drift_variables
from ..io.arrays.maps import load_map
from ..io.options import note
from ..io.reading import read_with, require_columns
from . import drift_options, inputs, outputs

SKIPPED = {
    Flag.TOO_FEW_DAYS: "more than a third of the training window is missing",
    Flag.TOO_FEW_MEMBERS: "fewer than half of the members are present",
}
SKIPPED_WITH_MEMORY = {Flag.TOO_FEW_DAYS: "the station is new, and has too few to borrow from"}
PARALLEL_FROM = 100_000  # cases; below this, starting other processes costs more than it saves
FIT_OPTIONS = ["family", "window", "simplified", "training", "groups", "start", "end", "progress"]


def calibrate(options: Namespace) -> None:
    """Calibrate ensemble forecasts at stations."""
    outputs.check_outputs(options)
    data = inputs.read_training_data(options)
    with cores_for(data):
        forecast = calibration.calibrate(data, **fit_options(options))
    outputs.save(forecast, options)

    # A station that had not yet opened, or has closed, was not asked for a forecast.
    asked = data.sel(init_time=forecast.init_time)
    in_file = asked.obs.notnull() | asked.ensemble.notnull().any("member")
    counts = np.bincount(forecast.flag.values[in_file.values], minlength=len(Flag))
    reasons = SKIPPED | (SKIPPED_WITH_MEMORY if options.training == "long-memory" else {})
    outputs.sum_up(forecast, options, {reason: counts[flag] for flag, reason in reasons.items()})
    for flag in Flag:
        if counts[flag] and flag not in (Flag.OK, *SKIPPED):
            print(f"  {counts[flag]:,} made, but flagged as {flag.label}")


def interpolate(options: Namespace) -> None:
    """Krige a forecast to points or a grid."""
    outputs.check_outputs(options)
    drift = drift_options.drift_of(options)
    forecast = inputs.read_forecast(options, [options.forecast])
    told = inputs.file_options(options)
    targets = listed = read_with(told, options.onto, mean_wind=options.mean_wind)
    if uses_mean_wind(options.model):
        targets = inputs.with_mean_wind(targets, options.model)
        forecast = inputs.with_mean_wind(_on_the_map(forecast, targets, options), options.model)
    elif "mean_wind" in chain(*drift_variables(drift)) and "mean_wind" in targets.variables:
        forecast = _on_the_map(forecast, targets, options)
    forecast = forecast.dropna("init_time", how="all", subset=["mu"])
    places = xr.broadcast(targets.lat, targets.lon)[0].size
    fields = 3 + len(options.quantiles) + len(options.exceed)
    if forecast.valid_time.size * places * fields > 3 * MAX_VALUES:
        raise InputError(
            f"{forecast.valid_time.size} forecasts at {places:,} places are too many at once; "
            "choose fewer runs with --start and --end"
        )
    if drift:
        forecast = drift_options.with_covariates(forecast, drift, options, told)
        targets = drift_options.with_covariates(targets, drift, options, told)
    if options.data:
        forecast, targets = drift_options.with_ensemble(forecast, targets, options, told)
    require_columns(told)
    with cores_for(forecast):
        field = interpolation.interpolate(
            forecast, targets, options.model, drift=drift, progress=options.progress
        )
    outputs.save(field, options, stations=forecast)

    made = int((field.stations_used >= MIN_STATIONS).sum())
    listed_places = xr.broadcast(listed.lat, listed.lon)[0].size
    unguided, unmade = field.attrs.get("drift_missing", 0), field.stations_used.size - made
    skipped = {
        "the target has no mean wind": made * listed_places - int(field.mu.count()) - unguided,
        "the target lacks a variable of the drift": unguided,
        "fewer than three stations have a forecast": unmade * listed_places,
    }
    outputs.sum_up(field, options, skipped)
    if drift:
        drift_options.report(field)


def fit_options(options: Namespace) -> dict[str, Any]:
    """Return a command's options as keywords of :func:`wind_lib.calibrate`."""
    return {name: getattr(options, name) for name in FIT_OPTIONS}


def cores_for(dataset: xr.Dataset) -> parallel_config:
    """Use every core for a large data set."""
    cases = max((v.size for v in dataset.data_vars.values() if v.ndim == 3), default=0)
    return parallel_config(n_jobs=-1 if cases >= PARALLEL_FROM else 1)


def _on_the_map(forecast: xr.Dataset, targets: xr.Dataset, options: Namespace) -> xr.Dataset:
    """Give the stations the map's mean wind if one is named, or if they have none of their own."""
    has_own = "mean_wind" in forecast.coords and bool((forecast.mean_wind > 0).any())
    if options.mean_wind or (not has_own and targets.mean_wind.ndim == 2):
        atlas = load_map(options.mean_wind or options.onto, inputs.file_options(options))
        return atlas.sample(forecast)
    if has_own:
        winds = forecast.mean_wind, targets.mean_wind
        here, there = (float(wind.where(wind > 0).median()) for wind in winds)
        if not 0.6 < here / there < 1 / 0.6:
            note(
                f"the mean wind is typically {here:.1f} at the stations but {there:.1f} at the "
                "targets; check that both have the same unit and height"
            )
    return forecast
