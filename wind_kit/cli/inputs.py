"""Reading the files that a command names."""

import glob
from argparse import Namespace
from dataclasses import fields, replace

import numpy as np
import xarray as xr

from wind_lib.errors import InputError
from wind_lib.layout import as_forecast, source_of, utc

from ..io import read
from ..io.joining import keep_stations, with_observations
from ..io.options import Options
from ..io.reading import read_observations, read_with, require_columns
from ..io.sources import is_forecast


def file_options(options: Namespace) -> Options:
    """Return those of a command's options that concern single files."""
    columns: dict[str, list[str]] = {}
    for ours, theirs in getattr(options, "column", None) or []:
        columns.setdefault(ours, []).extend(theirs)
    given = vars(options).keys() & {field.name for field in fields(Options)} - {"taken"}
    return Options(columns, **{name: getattr(options, name) for name in given})


def read_data(options: Namespace, keep_unobserved: bool = False) -> xr.Dataset:
    """Read the ensembles and observations that a command names."""
    told = replace(file_options(options), leads=options.lead, keep_unobserved=keep_unobserved)
    others = files(options.obs), options.stations, getattr(options, "mean_wind", None)
    data = read_with(told, files(options.data), *others, progress=options.progress)
    require_columns(told)
    report(options, as_ensembles(data).encoding["taken"])
    return data


def report(options: Namespace, taken: str) -> None:
    """Keep a line on what was taken from the files, for the command to print last."""
    options.taken = getattr(options, "taken", "") or taken


def as_ensembles(data: xr.Dataset) -> xr.Dataset:
    """Refuse what was read as DATA if it holds no ensemble."""
    if "ensemble" not in data or "station" not in data.dims:
        raise InputError(
            f"{source_of(data)} lacks 'ensemble' at stations; give a table with the members m1, "
            "m2, ..., or gridded forecasts with --stations and --obs"
        )
    return data


def read_training_data(options: Namespace, keep_unobserved: bool = False) -> xr.Dataset:
    """Read ensembles, and insist on observations to fit them to."""
    data = read_data(options, keep_unobserved)
    if not data.obs.count():
        raise InputError(
            f"{source_of(data)} has no observations to train on; name the earlier runs too, "
            "with a column obs or with --obs"
        )
    return data


def observations_for(forecast: xr.Dataset, options: Namespace) -> xr.DataArray:
    """Read what ``--obs`` has for each case of a forecast."""
    told = file_options(options)
    tables = ((name, read_observations(name, told)) for name in files(options.obs))
    obs = with_observations(forecast.assign(obs=forecast.mu * np.nan), tables, told).obs
    report(options, told.summary())
    return obs


def read_methods(options: Namespace) -> dict[str, xr.Dataset]:
    """Read each method's forecasts under the name of its first file, and leave the rest as DATA."""
    first, *others = files([options.forecast, *options.data])
    own = [first, *filter(is_forecast, others)]
    options.data = [name for name in others if name not in own]
    try:
        methods = {first: read_forecast(options, own)}
    except InputError:  # files that do not join are rivals, if they forecast the same cases
        methods = {name: read_forecast(options, [name]) for name in own}
        if not np.any(sum(f.mu.reset_coords(drop=True) for f in methods.values()) < np.inf):
            raise
    rivals = {names[0]: read_forecast(options, names) for names in map(files, options.rival)}
    return methods | rivals


def read_forecast(options: Namespace, names: list[str]) -> xr.Dataset:
    """Read the runs of a forecast that lie between ``--start`` and ``--end``."""
    forecast = read(names)
    if "mu" not in forecast or "station" not in forecast.dims:
        raise InputError(
            f"{names[0]} lacks 'mu' at stations; make a forecast with "
            "'wind-lib calibrate DATA -o forecast.nc', and name forecast.nc as the first file here"
        )
    first = options.start and utc(options.start, "start")[0]
    last = options.end and utc(options.end, "end")[1]
    chosen = forecast.sel(init_time=slice(first or None, last or None))
    if not chosen.mu.count():
        runs = forecast.get_index("init_time")
        raise InputError(
            f"{source_of(forecast)} has no forecast for the runs asked for; "
            f"choose --start and --end between {runs[0]:%Y-%m-%d} and {runs[-1]:%Y-%m-%d}"
        )
    return as_forecast(chosen)


def with_mean_wind(places: xr.Dataset, model: str) -> xr.Dataset:
    """Keep the stations that have a mean wind, so that one without does not stop the rest."""
    if "mean_wind" not in places.variables or not (places.mean_wind > 0).any():
        raise InputError(
            f"{source_of(places)} has no 'mean_wind', which model ({model}) needs; give a map "
            "with --mean-wind, add a column mean_wind, or use --model a, which needs none"
        )
    if places.mean_wind.dims != ("station",):
        return places
    return keep_stations(places, places.mean_wind > 0, "a mean wind")


def files(names: str | list[str] | None) -> list[str]:
    """Expand patterns such as ``*.grib``, which the shells of Windows leave to the program."""
    names = [names] if isinstance(names, str) else names or []
    found = (sorted(glob.glob(name)) if "*" in name else [] for name in names)  # noqa: PTH207
    return [file for name, files in zip(names, found, strict=True) for file in files or [name]]
