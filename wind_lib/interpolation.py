"""From forecasts at stations to forecasts anywhere (Section 4)."""

import warnings
from collections.abc import Sequence
from itertools import chain, product
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from joblib import delayed

from ._arrays import Bools, Floats, blocks, even_blocks
from ._jobs import run_jobs
from .covariates import Covariates, guide_for
from .distributions import Distribution
from .emos.flags import Flag, representative
from .errors import DataWarning, InputError, listing
from .geometry import RotatedPole
from .kriging.covariance import MIN_STATIONS, Sites, check_station_count
from .kriging.prediction import Fit, Terms, fit_fields, forecast_fields, lacks_terms, predict_fields
from .kriging.variograms import Model, uses_mean_wind
from .layout import MAX_VALUES, RUN, as_forecast, as_targets, describe, family_of, source_of
from .targets import at_targets, places_of, require_mean_wind, target_columns

if TYPE_CHECKING:
    from . import Drift

GAMMA_MU_FLOOR = 0.01  # m/s
FORECASTS_PER_FIT = 1200  # many, because they share the eigendecompositions of REML
FORECASTS_PER_JOB = 200
TARGETS_PER_JOB = 50_000
VALUES_PER_JOB = 400_000  # of (forecast, target)

# The attributes that count what was left out or changed, and what the warning says of each.
ADJUSTMENTS = {
    "floored": f"kriged values of mu were raised to {GAMMA_MU_FLOOR} m/s",
    "drift_unused": "forecasts at stations were not used: they lack a variable of the drift",
    "drift_missing": "forecasts at targets are NaN: they lack a variable of the drift",
    "drift_shortened": "forecasts have too few stations for the last terms of the drift",
}


def interpolate(
    forecast: xr.Dataset,
    targets: xr.Dataset | pd.DataFrame | str | PathLike[str],
    model: Model = "d",
    *,
    drift: "Drift | str | None" = None,
    pole: RotatedPole | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Krige each forecast from its stations to places without observations.

    Parameters
    ----------
    forecast : xarray.Dataset
        From :func:`calibrate` or :func:`read`. A station whose fit is flagged as calm, stuck,
        at a limit or borrowed is not used, unless fewer than three others remain.
    targets : xarray.Dataset, pandas.DataFrame or path
        Points or a grid, with ``lat`` and ``lon``, and ``mean_wind`` for models (c) and (d).
        A grid cell without a positive mean wind is masked. Observations in ``targets`` are
        copied to the result, ready for :func:`score`; they do not affect it.
    model : str or Variogram
        The covariance model: ``"a"``, ``"b"``, ``"c"``, ``"d"``, or your own.
    drift : str or Drift, optional
        Variables that guide the kriging. ``"forecast"`` follows the weather model: it needs
        ``ensemble`` in both ``forecast`` and ``targets``, and uses ``elevation`` with
        ``model_elevation``, and ``mean_wind``, if both have them. It was tuned with model (c).
        For terms of your own, see :class:`Drift`.
    pole : RotatedPole, optional
        The plane for distances. By default it is centred on the stations.
    progress : bool
        Show a progress bar.

    Returns
    -------
    xarray.Dataset
        ``mu``, ``sigma`` and ``kriging_sd`` in m/s for each run, lead time and target. ``sigma``
        includes the kriging variance. ``stations_used`` counts the stations behind each field;
        with fewer than three the field is NaN. With a drift, the attribute ``drift`` names its
        terms, and ``drift_omitted`` those that lacked their variables.

    Warns
    -----
    DataWarning
        If a forecast has only one or two stations, or a ``mu`` that must be positive, such as a
        gamma's, had to be raised to 0.01 m/s (``floored`` counts these). Likewise if a station
        (``drift_unused``) or a target (``drift_missing``) lacks a value that the drift needs, or
        a forecast has too few stations for all its terms (``drift_shortened``).
    """
    if not isinstance(targets, xr.Dataset):
        from . import read  # here, so that only a path or a table loads the readers

        targets = read(targets)
    result = interpolate_quietly(forecast, targets, model, drift, pole, progress)
    warn_of_adjustments([result])
    return result


def interpolate_quietly(
    forecast: xr.Dataset,
    targets: xr.Dataset,
    model: Model,
    drift: "Drift | str | None",
    pole: RotatedPole | None,
    progress: bool = False,
    family: type[Distribution] | None = None,
) -> xr.Dataset:
    """Interpolate without warning. Another process needs the ``family``, if it is a user's."""
    if guide := guide_for(drift):
        forecast, targets = guide.prepare(forecast), guide.prepare(targets)
    # What was given is kept, because as_forecast renames an ensemble that has only stations left.
    given, forecast, targets = forecast, as_forecast(forecast), as_targets(targets)
    floor = GAMMA_MU_FLOOR if (family or family_of(forecast)).needs_positive_mu else -np.inf
    models = model, (guide and guide.asked.log_sigma_model) or model
    strictest = max(models, key=uses_mean_wind)  # it decides whether a mean wind is needed
    places = places_of(targets, strictest)
    pole = pole or RotatedPole.centred_on(forecast.lat, forecast.lon)

    mu, sigma = (forecast[n].values.reshape(-1, forecast.sizes["station"]) for n in ("mu", "sigma"))
    if len(mu) * places.size > MAX_VALUES:
        raise InputError(
            f"{len(mu)} forecasts at {places.size} places are too many at once; "
            "choose fewer runs with start and end"
        )
    here, there = Covariates(forecast, forecast.lat.sizes), Covariates(forecast, places.sizes)
    if guide:
        here, there = guide.covariates(given, targets, forecast, places.sizes)
    used = _stations_to_use(forecast, here)
    if uses_mean_wind(strictest):
        require_mean_wind(forecast.isel(station=used.any(axis=0)), source_of(forecast), strictest)
    mean_wind = forecast.mean_wind if uses_mean_wind(strictest) else None
    stations = Sites(*pole.to_km(forecast.lat, forecast.lon), mean_wind)
    counts = used.sum(axis=1)
    rows = np.flatnonzero(counts >= MIN_STATIONS)
    fields = forecast_fields(stations, np.where(used, mu, np.nan)[rows], sigma[rows])
    columns = target_columns(targets, places, strictest)
    record = guide.record(~np.isnan(mu), counts, columns[-1] > 0) if guide else {}
    targets = targets.drop_vars(["ensemble"] if guide else [], errors="ignore")

    batches = list(even_blocks(len(rows), FORECASTS_PER_FIT))
    jobs = (delayed(fit_fields)(stations, fields[b], here.terms(rows[b]), models) for b in batches)
    fits = list(chain.from_iterable(run_jobs(jobs, len(batches), "fitting", progress)))

    # Only a piece of the grid is ever in the plane, so the memory holds little but the result.
    size = min(FORECASTS_PER_JOB, VALUES_PER_JOB // min(places.size, TARGETS_PER_JOB))
    pieces = list(product(even_blocks(len(rows), size), blocks(places.size, TARGETS_PER_JOB)))
    jobs = (
        delayed(_krige_piece)(
            stations,
            fields[batch],
            here.terms(rows[batch]),
            fits[batch],
            there.terms(rows[batch], cells),
            pole,
            *(column.flat[cells] for column in columns),
        )
        for batch, cells in pieces
    )
    kriged, floored = np.full((3, len(mu), places.size), np.nan), 0
    results = run_jobs(jobs, len(pieces), "kriging", progress)
    for (batch, cells), piece in zip(pieces, results, strict=True):
        floored += int(np.count_nonzero(piece[0] < floor))
        kriged[0, rows[batch], cells] = np.maximum(piece[0], floor)
        kriged[1:, rows[batch], cells] = piece[1:]

    named = dict(zip(("mu", "sigma", "kriging_sd"), kriged, strict=True))
    result = at_targets(named, forecast, targets, places).assign_attrs(record)
    result["stations_used"] = RUN, counts.reshape(forecast.valid_time.shape).astype(np.int32)
    settings = {"model": str(model), "floored": floored, "pole_lat": pole.lat, "pole_lon": pole.lon}
    return describe(result).assign_attrs(settings)


def warn_of_adjustments(results: Sequence[xr.Dataset]) -> None:
    """Tell the caller of a public function what was left out of these results, or changed."""
    if sparse := sum(int(r.stations_used.isin(range(1, MIN_STATIONS)).sum()) for r in results):
        message = f"{sparse} forecasts were not interpolated: they have only one or two stations"
        warnings.warn(message, DataWarning, stacklevel=3)
    for name, message in ADJUSTMENTS.items():
        if count := sum(result.attrs.get(name, 0) for result in results):
            warnings.warn(f"{count} {message}", DataWarning, stacklevel=3)


def _stations_to_use(forecast: xr.Dataset, covariates: Covariates) -> Bools:
    """Return the stations (forecast, station) to krige from; refuse if none has enough."""
    known = covariates.known().reshape(forecast.mu.shape)
    flag = forecast["flag"].values if "flag" in forecast.data_vars else Flag.OK
    flag = np.where(known & ~np.isnan(forecast.mu.values), flag, Flag.TOO_FEW_DAYS)
    used = representative(flag, MIN_STATIONS).reshape(covariates.shape)
    try:
        check_station_count(used.sum(axis=1).max())
    except InputError as error:
        hint = "" if known.all() else f"; a station counts only with {listing(covariates.tables)}"
        raise InputError(f"{source_of(forecast)}: {error}{hint}") from None
    return used


def _krige_piece(
    stations: Sites,
    fields: Floats,
    terms: Terms,
    fits: Sequence[Fit],
    target_terms: Terms,
    pole: RotatedPole,
    lat: Floats,
    lon: Floats,
    mean_wind: Floats,
) -> Floats:
    """Return mu, sigma and kriging_sd as (3, forecast, target), with NaN at masked targets."""
    inside = (mean_wind > 0) & ~lacks_terms(target_terms).all(axis=0)
    sites = Sites(*pole.to_km(lat[inside], lon[inside]), mean_wind[inside])
    piece = np.full((3, len(fields), inside.size), np.nan)
    target_terms = [there[..., inside] for there in target_terms]
    piece[..., inside] = predict_fields(stations, fields, terms, fits, sites, target_terms)
    return piece
