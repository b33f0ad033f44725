"""The commands that score forecasts."""

from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wind_lib.comparison import FEWEST_DAYS, compare, count_days, league
from wind_lib.covariates import with_member_mean
from wind_lib.errors import InputError, listing
from wind_lib.kriging import MODELS
from wind_lib.kriging.variograms import uses_mean_wind
from wind_lib.layout import CASE, HEIGHTS, RUN, source_of
from wind_lib.screening import screen
from wind_lib.validation import leave_stations_out, station_folds
from wind_lib.verification import same_cases, score, summarise

from ..drift import Drift
from ..io.options import note
from ..io.tables.table import disarm
from ..io.writing import replacing
from ..regression import leave_out
from ..regression.inputs import as_predictors
from ..regression.predictors import variables_of
from . import drift_options, inputs, outputs
from .forecasting import cores_for, fit_options

HEADINGS = {
    "crps": "CRPS (m/s)",
    "pit_mean": "PIT mean",
    "pit_mad": "PIT MAD",
    "coverage": "90% coverage",
    "width": "90% width (m/s)",
}
VERDICTS = {"skill": "skill", "skill_low": "95% from", "skill_high": "to", "p_value": "p-value"}
RAW, CALIBRATED = "raw ensemble", "calibrated"
FOLDS = 5


def verify(options: Namespace) -> None:
    """Score one or more methods against the observations, the raw ensemble and each other."""
    path = options.output and outputs.output(options, options.output, [".html", ".csv"])
    methods = inputs.read_methods(options)
    forecast, forecasts, stations = _on_the_same_cases(methods, options)
    scores = {name: score(cases) for name, cases in forecasts.items()}
    table = league(scores, over=["init_time"])
    common = dict(zip(scores, same_cases(scores.values(), "crps"), strict=True))
    reference, *others = scores
    headings = HEADINGS | VERDICTS if len(methods) > 1 else HEADINGS
    _print(shown := table[list(headings)].rename(columns=headings), forecast)
    if len(methods) > 1:
        best, *behind = table.crps.drop(RAW, errors="ignore").sort_values(kind="stable").index
        lines = [f"Skill and p-value are against {reference!r}. The best method is {best}."]
        lines += [_behind(name, common[name], common[best]) for name in behind]
    else:
        lines = [f"Skill against the raw ensemble: {v:.1%}." for v in table.skill[others].dropna()]
        for change, interval in (_difference(common[name], common[RAW]) for name in others):
            lines.append(f"The CRPS changes by {change:+.3f} m/s ({interval}).")
    skipped, left_out = _skipped(forecast, scores, stations)
    lines += skipped
    print(*lines, sep="\n")
    for reason, ids in left_out.items():
        print(f"Left out for {reason}: station {listing(ids)}.")

    if path and path.suffix.lower() == ".csv":
        _write_table(table.rename(disarm), path, forecast)
    elif path:  # only now, so that the scores need no plotting library
        lines += [f"Left out for {why}: station {', '.join(ids)}." for why, ids in left_out.items()]
        lines += [f"Note: {message}" for message in dict.fromkeys(options.notes)]
        page = outputs.plots("report", "the report").report(forecast, common, lines, shown)
        with replacing(path) as draft:
            draft.write_text(page, encoding="utf-8")


def _on_the_same_cases(
    methods: dict[str, xr.Dataset], options: Namespace
) -> tuple[xr.Dataset, dict[str, xr.Dataset], list[str]]:
    """Return the first forecast; any raw ensemble and all methods on its cases; and all ids."""
    forecast, forecasts = next(iter(methods.values())), {}
    cases = {name: forecast[name].values for name in CASE}
    stations = [id for method in methods.values() for id in method.station.values]
    methods = {name: method.reindex(cases) for name, method in methods.items()}
    for method in methods.values():
        if "obs" in method:
            obs = forecast.get("obs", method.obs).fillna(method.obs.variable)
            forecast = forecast.assign(obs=obs)
    if options.data:
        data = inputs.read_data(options)
        passed = screen(data, with_member_mean(data).ensemble.values)[0].isnull() & (data.obs >= 0)
        stations, data = [*stations, *data.station.values], data.reindex(cases)
        forecast = _observed(forecast, data.obs)
        forecast["obs"] = forecast.obs.where(passed.reindex(cases).values != 1)
        forecasts[RAW] = forecast[["obs"]].assign(ensemble=data.ensemble.variable)
        if not data.ensemble.count():
            raise InputError(
                f"{options.data[0]} has none of the runs and stations of {options.forecast}; "
                "give the data that were calibrated"
            )
    elif options.obs:
        forecast = _observed(forecast, inputs.observations_for(forecast, options).reindex(cases))
    if "obs" not in forecast or not (forecast.obs + forecast.mu).count():
        raise InputError(
            f"no forecast in {options.forecast} has an observation yet; "
            "name DATA that have them, or give them with --obs"
        )
    if not options.data and len(methods) == 1:
        note("to compare with the raw ensemble, name its DATA after the forecast")
    for name, method in methods.items():
        label = name if len(methods) > 1 else CALIBRATED
        forecasts[label] = method.assign(obs=forecast.obs.variable)
    return forecast, forecasts, list(dict.fromkeys(stations))


def _skipped(
    forecast: xr.Dataset, scores: dict[str, xr.Dataset], stations: list[str]
) -> tuple[list[str], dict[str, list[str]]]:
    """Count the forecasts that could not be verified, and name the stations without any."""
    needs = {"no forecast": forecast.mu}
    for name in sorted(scores, key=lambda name: name == RAW):
        reason = f"no {RAW}" if name == RAW else f"no forecast in {name}"
        needs[reason if len(needs) > 1 else "no observation"] = scores[name].crps
    kept, counts, left_out = xr.Variable((), True), [], {}
    for reason, values in needs.items():
        kept = kept & values.variable.notnull()
        remaining = set(forecast.station.values[kept.any(RUN).values])
        if lost := [station for station in stations if station not in remaining]:
            left_out[reason], stations = lost, [s for s in stations if s in remaining]
        counts.append(int(kept.sum()))
    lines = [f"Verified {counts[-1]:,} forecasts and skipped {counts[0] - counts[-1]:,}."]
    lost_cases = zip(list(needs)[1:], -np.diff(counts), strict=True)
    return lines + [f"  {n:,} skipped: {reason}" for reason, n in lost_cases if n], left_out


def cross_validate(options: Namespace) -> None:
    """Rank the covariance models by their forecasts at stations that were left out."""
    path = options.output and outputs.output(options, options.output, [".csv"])
    options.regression |= bool(options.predictors)
    options.variables = variables_of(as_predictors(options.predictors))
    drift = drift_options.drift_of(options)
    data, models = inputs.read_training_data(options), list(MODELS)
    if "mean_wind" in data.coords and (data.mean_wind > 0).any():
        data = inputs.with_mean_wind(data, "d")
    else:
        models = [model for model in models if not uses_mean_wind(model)]
        note("models (c) and (d) need a mean wind: give a map with --mean-wind, or add a column")
    folds = min(FOLDS, data.station.size) if options.folds is None else options.folds
    if drift or options.regression:
        mapped = [*HEIGHTS, *options.variables]
        guides = drift or Drift(mapped, optional=mapped)
        data = drift_options.with_covariates(data, guides, options, inputs.file_options(options))
    samples = station_folds(data, folds)
    validate = partial(leave_stations_out, data, samples, models, **fit_options(options))
    names = {model: f"model ({model})" for model in models}
    with cores_for(data):
        guided = validate(drift=drift) if drift else {}
        forecasts = validate()
    for model in models if drift else []:
        names[f"{model}+drift"] = f"model ({model}) with the drift"
        forecasts[f"{model}+drift"] = guided[model]
    if options.regression:
        names["regression"] = "regression"
        forecasts["regression"] = _regressed(data, samples, forecasts["local"], options.predictors)
    # The gaps between the models must rest on the same cases as the table.
    scores = dict(zip(forecasts, same_cases(map(score, forecasts.values()), "crps"), strict=True))
    summary = summarise(scores)
    ranked = list(summary.crps[list(names)].sort_values(kind="stable").index)
    summary = summary.loc[[*ranked, "local", "raw"]]
    if path:
        _write_table(summary, path, data)

    _print(summary[list(HEADINGS)].rename(names | {"raw": RAW, "local": "own observations"}), data)
    if drift:
        drift_options.report(guided[models[0]])
    print(f"Best at stations that were left out: {names[ranked[0]]}.")
    for model in ranked[1:]:
        print(_behind(names[model].removeprefix("model "), scores[model], scores[ranked[0]]))
    cases, observed = int(summary.cases.iloc[0]), int(forecasts["raw"].obs.count())
    print(f"Compared {cases:,} forecasts by each method and skipped {observed - cases:,}.")
    if observed > cases:
        reason = "too few training days, members or stations"
        reason += ", or a variable of the drift is missing" if drift else ""
        print(f"  {observed - cases:,} skipped: {reason}")


def _regressed(
    data: xr.Dataset, samples: list[list[str]], local: xr.Dataset, predictors: list[str]
) -> xr.Dataset:
    """Train the regression on what came before the first run that the other methods forecast."""
    runs = local.dropna("init_time", how="all", subset=["mu"]).get_index("init_time")
    try:
        forecast = leave_out(data, samples, runs[0], runs[-1], predictors=predictors)
    except InputError as error:
        raise InputError(f"{error}; here, that means a later --start") from None
    note(f"the regression was trained before {runs[0]:%Y-%m-%d}; a later --start gives it more")
    return forecast.reindex(init_time=local.init_time)


def _observed(forecast: xr.Dataset, obs: xr.DataArray) -> xr.Dataset:
    """Give a forecast these observations, which may have come in since it was written."""
    old = forecast.obs.variable if "obs" in forecast else np.nan
    if changed := int((abs(obs.variable - old) > 1e-3).sum()):
        note(
            f"{changed:,} observation(s) differ from those in {source_of(forecast)}, and replace "
            "them; if that is a surprise, give the same --units and --obs as to calibrate"
        )
    return forecast.assign(obs=obs.variable.fillna(old))


def _difference(first: xr.Dataset, second: xr.Dataset) -> tuple[float, str]:
    """Compare two methods, with an interval if there are enough days for one."""
    if count_days(difference := first.crps - second.crps) < FEWEST_DAYS:
        return float(difference.mean()), f"an interval needs {FEWEST_DAYS} days"
    gap = compare(first, second, block=None)
    return gap.mean, f"95% interval {gap.low:+.3f} to {gap.high:+.3f}"


def _behind(name: str, scores: xr.Dataset, best: xr.Dataset) -> str:
    gap, interval = _difference(scores, best)
    return f"  {name} is behind by {gap:.3f} m/s ({interval})"


def _write_table(table: pd.DataFrame, path: Path, origin: xr.Dataset) -> None:
    label = {"source": "simulated"} if origin.attrs.get("source") == "simulated" else {}
    with replacing(path) as draft:
        table.assign(**label).to_csv(draft, lineterminator="\n")


def _print(summary: pd.DataFrame, origin: xr.Dataset) -> None:
    if origin.attrs.get("source") == "simulated":
        print("Simulated data")
    summary = summary.rename(columns=HEADINGS).rename_axis(None)
    print(summary.to_string(float_format="{:.3f}".format, na_rep=""))
