"""External drifts: which one the options ask for, and its variables at stations and targets."""

from argparse import Namespace
from dataclasses import replace

import pandas as pd
import xarray as xr

from wind_lib.covariates import with_member_mean
from wind_lib.errors import InputError, listing
from wind_lib.layout import HEIGHTS, RUN, source_of

from ..drift import RECIPES, Drift, drift_variables
from ..io.arrays.maps import load_map
from ..io.arrays.netcdf import opened
from ..io.options import Options, note
from ..io.reading import members_at, read_with
from ..io.sources import is_gridded, kind_of
from ..units import with_numbers
from . import inputs


def drift_of(options: Namespace) -> Drift | None:
    """Return the drift that the options describe, having refused inputs that it would not use."""
    drift = RECIPES.get(options.drift) or Drift(options.drift.split(",") if options.drift else ())
    if options.sigma_drift:
        drift = replace(drift, log_sigma=options.sigma_drift.split(","))
    needed, optional = drift_variables(drift)
    if recipes := [name for name in needed if name in RECIPES]:
        raise InputError(
            f"{recipes[0]!r} is a whole recipe, not a term; give --drift {recipes[0]} by itself, "
            "or write 'ensemble' for the weather model's forecast"
        )
    regressors = [*HEIGHTS, *options.variables] if vars(options).get("regression") else []
    for name, _ in options.covariate or []:
        if name in ("ensemble", "mean_wind"):
            raise InputError("give the ensemble as DATA, and the mean wind with --mean-wind")
        if name not in [*needed, *optional, *regressors]:
            raise InputError(f"the drift does not use the covariate {name!r}; see --drift")
    if "forecast" in options and bool(options.data) != ("ensemble" in needed):
        raise InputError(
            f"{options.data[0]} would not be used; add --drift forecast, or name only FORECAST"
            if options.data
            else "the drift needs the weather model's forecast; name its DATA after FORECAST"
        )
    return drift if needed or optional else None


def with_covariates(
    places: xr.Dataset, drift: Drift, options: Namespace, told: Options
) -> xr.Dataset:
    """Give places the drift's variables as numbers. A map fills in where they have no own value."""
    needed, optional = drift_variables(drift)
    places = with_numbers(places, needed + optional)
    for name, path in _maps(options, needed + optional):
        if name in places.variables and places[name].notnull().all():
            continue
        sampled = load_map(path, told, name).sample(places)
        values = places[name].fillna(sampled[name]) if name in places.variables else sampled[name]
        places = sampled.assign_coords({name: values.variable})
    if lacking := [name for name in needed if name not in (*places.variables, "ensemble")]:
        raise InputError(
            f"{source_of(places)} has no {listing(lacking)}, which the drift needs; add a column, "
            f"give a map with --covariate {lacking[0]}=MAP, or use the recipe {listing(RECIPES)}"
        )
    return places


def _maps(options: Namespace, names: list[str]) -> list[tuple[str, str]]:
    """Return each variable with its map: those of ``--covariate``, then a grid of targets' own."""
    maps, onto = list(options.covariate or []), getattr(options, "onto", None)
    if onto and kind_of(onto) == "netcdf" and is_gridded(onto):
        with opened(onto, decode_times=False) as file:
            held = set(file.data_vars) - {"ensemble", "mean_wind"}
        maps += [(name, onto) for name in names if name in held]
    return maps


def with_ensemble(
    forecast: xr.Dataset, targets: xr.Dataset, options: Namespace, told: Options
) -> tuple[xr.Dataset, xr.Dataset]:
    """Give the stations and the targets the ensemble mean in DATA, for the forecast's runs."""
    paths, both = inputs.files(options.data), (forecast, targets)
    if all(map(is_gridded, paths)):
        told = replace(told, leads=forecast.lead.values.tolist())
        wanted = told, forecast.get_index("init_time"), options.progress
        members = (members_at(paths, places, *wanted) for places in both)
        means = [with_member_mean(at.to_dataset(name="ensemble")).ensemble for at in members]
    elif "station" in targets.dims:
        table = pd.concat(pd.DataFrame({n: p[n] for n in ("station", "lat", "lon")}) for p in both)
        data = read_with(told, paths, stations=table.drop_duplicates("station"))
        mean = with_member_mean(inputs.as_ensembles(data)).ensemble.reset_coords(drop=True)
        means = [mean.reindex(station=places.station.values) for places in both]
    else:
        raise InputError(
            f"{paths[0]} holds an ensemble at stations, but a grid of targets needs it everywhere; "
            "give the gridded files as DATA, and no others"
        )
    inputs.report(options, told.summary())
    runs = {name: forecast[name].values for name in RUN}
    means = [mean.reindex(runs) for mean in means]
    for places, mean in zip(both, means, strict=True):
        if not mean.count():
            raise InputError(
                f"{paths[0]} has no ensemble at the places of {source_of(places)} for the runs of "
                f"{options.forecast}; give the same runs, and in tables the same ids"
            )
    targets = targets.reindex({name: runs[name] for name in RUN if name in targets.dims})
    targets = targets.assign_coords(runs).assign(ensemble=means[1].variable)
    return forecast.assign(ensemble=means[0].variable), targets


def report(result: xr.Dataset) -> None:
    """Say which terms guided a result, and which could not."""
    print(f"The drift of {result.attrs['drift']}.")
    if (omitted := result.attrs["drift_omitted"]) != "none":
        note(
            f"the drift goes without {omitted}: for those, stations and targets both need "
            "elevation and model_elevation (for rise), or mean_wind; see --covariate, --mean-wind"
        )
