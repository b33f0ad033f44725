"""The commands that train the regression and forecast with it."""

from argparse import Namespace
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from wind_lib._arrays import blocks
from wind_lib.emos.flags import Flag
from wind_lib.errors import InputError
from wind_lib.layout import HEIGHTS, as_data, source_of, utc

from .. import regression
from ..drift import Drift
from ..io.options import Options, note
from ..io.reading import members_at, read_fields, read_with
from ..io.sources import is_gridded
from ..regression.inputs import as_predictors, with_moments
from ..regression.predictors import variables_of
from . import drift_options, inputs, outputs

EARLIER_RUNS = pd.Timedelta(days=30)  # of gridded files, to learn the usual forecast at targets
VALUES_AT_ONCE = 30_000_000  # of a gridded ensemble
FLAGGED = {flag: f"but flagged as {flag.label}" for flag in (Flag.CALM, Flag.STUCK)}
FLAGGED[Flag.BORROWED] = "without any earlier observation of the station"


def train(options: Namespace) -> None:
    """Train one regression for stations and the places between them."""
    path = outputs.output(options, options.output, [".nc"])
    options.variables = variables_of(as_predictors(options.predictors))
    data = inputs.read_training_data(options, keep_unobserved=True)
    data = _with_maps(data, options)
    model = regression.train(data, options.end, predictors=options.predictors)
    model.save(path)
    learnt = model.parameters
    print(f"Wrote the model to {path}. It knows the observations up to {learnt.until[:10]}.")
    print(f"  {learnt.station.size:,} stations, and {learnt.series.size} hour(s) and lead time(s)")
    print(f"  the tail's power is {learnt.power:g}; that of the paper's logistic is 1")


def predict(options: Namespace) -> None:
    """Forecast with a trained regression at stations, points or a grid."""
    outputs.check_outputs(options)
    model, paths = regression.load(options.trained), inputs.files(options.data)
    options.variables = variables_of(model.predictors)
    grids = [path for path in paths if is_gridded(path)]
    tables = [path for path in paths if path not in grids]
    told = replace(inputs.file_options(options), leads=options.lead)
    if tables or options.stations or options.obs:
        named = tables if tables and options.onto else paths
        data = inputs.read_data(Namespace(**vars(options) | {"data": named}), keep_unobserved=True)
        data = _with_maps(data, options)
    else:  # the stations of the training serve as neighbours
        met = model.parameters[["station", "lat", "lon"]]
        met.encoding["source"] = options.trained
        members = members_at(grids, met, told, progress=options.progress)
        inputs.report(options, told.summary(members.member.size))
        data = as_data(met.assign(ensemble=members, obs=np.nan * members.count("member")))
        data.encoding["source"], options.onto = grids[0], options.onto or grids[0]
    targets = _targets(data, grids, options, told) if options.onto else None
    forecast = model.predict(data, options.start, options.end, onto=targets)

    skipped = {}
    if targets is not None and "mean_wind" in model.parameters.term and _is_map(targets):
        mapped = targets.mean_wind > 0
        forecast = forecast.assign({n: forecast[n].where(mapped) for n in ("mu", "sigma")})
        skipped["the map has no mean wind"] = forecast.valid_time.size * int((~mapped).sum())
    outputs.save(forecast, options, stations=None if targets is None else data)
    missing = forecast.mu.size - int(forecast.mu.count()) - sum(skipped.values())
    skipped["no ensemble there, too few members, or an untrained lead time"] = missing
    outputs.sum_up(forecast, options, skipped)
    for flag, what in FLAGGED.items():
        if targets is None and (count := int((forecast["flag"] == flag).sum())):
            print(f"  {count:,} made {what}")
    if (forecast.valid_time <= np.datetime64(model.parameters.until)).any():
        note(
            f"the model was trained up to {model.parameters.until[:10]}, so earlier forecasts are "
            "no fair test; see --start"
        )


def _is_map(targets: xr.Dataset) -> bool:
    return "mean_wind" in targets.variables and "station" not in targets.dims


def _with_maps(places: xr.Dataset, options: Namespace) -> xr.Dataset:
    """Give places their heights and the predictors' variables, from ``--covariate``."""
    names = [*HEIGHTS, *options.variables]
    for name, _ in options.covariate or []:
        if name not in names:
            raise InputError(
                f"the regression does not use the covariate {name!r}; it takes maps of elevation, "
                "model_elevation and what --predictors names, and the mean wind with --mean-wind"
            )
    told = inputs.file_options(options)
    return drift_options.with_covariates(places, Drift(names, optional=names), options, told)


def _targets(data: xr.Dataset, grids: list[str], options: Namespace, told: Options) -> xr.Dataset:
    """Read the targets, and find their ensemble in gridded files, their own file or DATA."""
    targets = _with_maps(read_with(told, options.onto, mean_wind=options.mean_wind), options)
    if not grids and "ensemble" in targets:
        return targets
    if grids:
        told = replace(told, leads=data.lead.values.tolist())
        found = _sampled(grids, targets, data, options, told)
    elif "station" in targets.dims and targets.station.isin(data.station).any():
        shared = [name for name in options.variables if name in data and name not in targets]
        found = data.reset_coords()[["ensemble", *shared]].reindex(station=targets.station.values)
    else:
        raise InputError(
            f"{source_of(data)} has no ensemble at the places of {options.onto}; add gridded "
            "files to DATA, or for points add rows with the same ids"
        )
    targets = targets.drop_vars([*found.data_vars, "valid_time", "member"], errors="ignore")
    labels = {name: found[name].values for name in ("init_time", "lead")}
    targets = targets.reindex({name: labels[name] for name in labels if name in targets.dims})
    return targets.assign_coords(labels).assign({n: v.variable for n, v in found.data_vars.items()})


def _sampled(
    grids: list[str], targets: xr.Dataset, data: xr.Dataset, options: Namespace, told: Options
) -> xr.Dataset:
    """Return the members' mean and spread at the targets, reading some runs at a time."""
    first = utc(options.start, "start")[0] if options.start else None
    last = utc(options.end, "end")[1] if options.end else None
    held = {path: Counter(f.case[0] for f in read_fields([path], told, False)) for path in grids}
    fields = sum(held.values(), Counter())
    gridded = pd.DatetimeIndex(sorted(fields)).to_series()
    asked = gridded[first:last].index
    if asked.empty:
        raise InputError(f"{grids[0]} has none of the runs asked for; check --start and --end")
    if (lacking := asked.difference(data.get_index("init_time"))).size:
        message = (
            f"{source_of(data)} lacks {lacking.size} run(s) of the gridded files, the last on "
            f"{lacking[-1]:%Y-%m-%d}; to forecast those, name the gridded files alone"
        )
        if lacking.size == asked.size:
            raise InputError(message)
        note(message)
    runs = gridded[first and first - EARLIER_RUNS : last]
    runs = runs.index.intersection(data.get_index("init_time"))
    parts, places = [], xr.broadcast(targets.lat, targets.lon)[0].size
    for block in blocks(runs.size, VALUES_AT_ONCE // (places * max(fields.values()))):
        paths = [path for path in grids if held[path].keys() & set(runs[block])]
        members = members_at(paths, targets, told, runs[block], options.progress)
        parts.append(with_moments(members.to_dataset(name="ensemble")).drop_vars("member"))
    return xr.concat(parts, "init_time", join="outer")
