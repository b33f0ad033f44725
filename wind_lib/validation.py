"""How good forecasts are where nobody observes (Section 5.2): leave stations out, and see."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from joblib import delayed
from scipy.spatial.distance import cdist

from ._arrays import Bools, Floats
from ._jobs import run_jobs
from .calibration import calibrate_networks
from .covariates import guide_for
from .distributions import Family
from .emos.ensemble_statistics import Groups
from .emos.rolling_windows import Settings
from .errors import InputError, listing
from .geometry import RotatedPole
from .interpolation import ADJUSTMENTS, interpolate_quietly, warn_of_adjustments
from .kriging.covariance import MIN_STATIONS
from .kriging.variograms import Model, Variogram, uses_mean_wind
from .layout import RUN, Moment, as_data, as_targets, family_of, source_of, with_text_ids
from .targets import require_mean_wind

if TYPE_CHECKING:
    from . import Drift


def cross_validate(
    method: Callable[[xr.Dataset], xr.Dataset], data: xr.Dataset, samples: Sequence[Sequence[str]]
) -> xr.Dataset:
    """Let any method forecast at each sample of stations, without their observations.

    ``method`` gets ``data`` with NaN for a sample's ``obs``, and returns anything that
    :func:`score` takes, at those stations or at all. The rest of ``data`` stays, so it must not be
    made from the observations. The result has the true ``obs``, and is laid out like those of
    :func:`leave_stations_out`. Its attributes, such as a fitted tail's power, are the first fold's.
    """
    if "obs" not in data or "station" not in data.obs.dims:
        raise InputError(f"{source_of(data)} has no 'obs' at stations to hide; see read()")
    data, parts = with_text_ids(data), []
    for hidden in _mark_samples(data, samples, keep=1):
        forecast = method(data.assign(obs=data.obs.where(xr.Variable("station", ~hidden))))
        obs = data.obs.isel(station=hidden)
        if (
            not isinstance(forecast, xr.Dataset)
            or not obs.station.isin(forecast.get("station")).all()
        ):
            raise InputError(f"the method must return a data set for {listing(obs.station.values)}")
        forecast = forecast.drop_vars("obs", errors="ignore").sel(station=obs.station.values)
        parts.append(forecast.assign(obs=obs.sel({d: forecast[d] for d in RUN if d in obs.dims})))
    if len(families := {part.attrs.get("family", "").rstrip(".0123456789") for part in parts}) > 1:
        raise InputError(f"the method returned the families {listing(families)}; keep to one")
    return _join_samples(parts)


def leave_stations_out(
    data: xr.Dataset,
    samples: Sequence[Sequence[str]],
    models: Iterable[Model] | Variogram = "abcd",
    family: Family = "truncated-logistic",
    window: int = 70,
    simplified: bool = False,
    *,
    training: str = "window",
    groups: Groups = None,
    drift: "Drift | str | None" = None,
    start: Moment | None = None,
    end: Moment | None = None,
    every: int = 1,
    pole: RotatedPole | None = None,
    progress: bool = False,
) -> dict[str, xr.Dataset]:
    """Forecast at each sample of stations as if they had never observed.

    The stations of a sample take no part in the pooled step, in REML or in kriging. Only their
    place, their ``mean_wind`` and the variables of the ``drift`` are used.

    Parameters
    ----------
    data : xarray.Dataset
        As for :func:`calibrate`, which also explains the other settings.
    samples : sequence of sequences of str
        The ids to leave out in turn; see :func:`station_folds` and :func:`spread_out_samples`.
    models : iterable of str or Variogram
        The covariance models to try. The result has each under its letter or its ``name``.
    drift : str or Drift, optional
        As for :func:`interpolate`, for every model. Its variables come from ``data``.
    pole : RotatedPole, optional
        As for :func:`interpolate`.

    Returns
    -------
    dict of xarray.Dataset
        Ready for :func:`score`: the ``"raw"`` ensemble, the ``"local"`` calibration that uses the
        stations' own observations, and one forecast for each model. A station may be in several
        samples, so the last dimension is ``site``, with the coordinates ``sample`` and ``station``.
    """
    data = as_data(data)
    models = list(dict.fromkeys([models] if isinstance(models, Variogram) else models))
    if len({"raw", "local", *map(str, models)}) < len(models) + 2:
        raise InputError("give each Variogram a name of its own, other than 'raw' and 'local'")
    left_out = _mark_samples(data, samples, keep=MIN_STATIONS)
    taking_part = data.obs.notnull().any(RUN).values | np.any(left_out, axis=0)
    # These checks come now, and not after minutes of calibration.
    guides, for_sigma = data[["obs"]], None
    if guide := guide_for(drift):
        guides = guide.prepare(data[["obs", *(n for n in guide.variables if n in data.data_vars)]])
        for_sigma = guide.possible(guides, guides).log_sigma_model
    for model in filter(uses_mean_wind, [*models, for_sigma or "a"]):
        require_mean_wind(
            data.coords.to_dataset().isel(station=taking_part), source_of(data), model
        )
    networks = [np.ones_like(left_out[0]), *(~sample for sample in left_out)]
    settings = Settings(family, window, simplified, False, training, groups)  # never regional
    local, *retained = calibrate_networks(data, networks, settings, start, end, progress, every)

    raw = data.sel(init_time=local.init_time)
    pole = pole or RotatedPole.centred_on(data.lat, data.lon)
    parts = {
        "raw": [raw.isel(station=sample) for sample in left_out],
        "local": [local[["mu", "sigma", "obs", "flag"]].isel(station=s) for s in left_out],
    }
    guides = guides.sel(init_time=local.init_time)
    sources = [
        guides.isel(station=~sample)
        .assign(forecast[["mu", "sigma", "flag"]].data_vars)
        .assign_attrs(forecast.attrs)
        for sample, forecast in zip(left_out, retained, strict=True)
    ]
    krige = partial(interpolate_quietly, drift=drift, pole=pole, family=family_of(local))
    jobs = (
        delayed(krige)(source, guides.isel(station=sample), model)
        for model in models
        for source, sample in zip(sources, left_out, strict=True)
    )
    kriged = list(run_jobs(jobs, len(models) * len(left_out), "kriging", progress))
    warn_of_adjustments(kriged)
    parts |= {name: [part for part in kriged if part.model == name] for name in map(str, models)}
    return {method: _join_samples(samples) for method, samples in parts.items()}


def station_folds(data: xr.Dataset, count: int = 5) -> list[list[str]]:
    """Deal the stations, sorted by id, into ``count`` samples: each is left out exactly once."""
    ids = sorted(_stations(data).station.values)
    if not isinstance(count, Integral) or not 2 <= count <= len(ids):
        raise InputError(f"{len(ids)} stations make from 2 to {len(ids)} folds, not {count}")
    return [ids[fold::count] for fold in range(count)]


def spread_out_samples(
    data: xr.Dataset, size: int = 50, count: int = 10, seed: int = 0
) -> list[list[str]]:
    """Draw ``count`` random samples of ``size`` stations that do not cluster.

    Each station is equally likely to be drawn, but close neighbours seldom are together.
    """
    places = _stations(data)
    ids = places.station.values
    if not isinstance(count, Integral) or count < 1:
        raise InputError(f"count must be a whole number of samples, 1 or more; not {count}")
    if not isinstance(size, Integral) or not 1 <= size < ids.size:
        raise InputError(f"a sample of {size} cannot be left out of {ids.size} stations")
    xy = np.column_stack(
        RotatedPole.centred_on(places.lat, places.lon).to_km(places.lat, places.lon)
    )
    distance, rng = cdist(xy, xy), np.random.default_rng(seed)
    return [sorted(ids[_duel_neighbours(distance, size, rng)]) for _ in range(count)]


def _stations(data: xr.Dataset) -> xr.Dataset:
    places = as_targets(data)
    if "station" not in places.dims:
        raise InputError(f"{source_of(data)} has no dimension 'station' to draw samples from")
    return places


def _duel_neighbours(distance: Floats, size: int, rng: np.random.Generator) -> Bools:
    """Let nearest neighbours gamble for each other's chance, until each has all or none.

    Every gamble is fair, so the chances stay equal. This is known as the local pivotal method.
    """
    certain = len(distance)  # chances are counted in whole units of 1/n
    chance = np.full(certain, size)
    while (undecided := np.flatnonzero(chance % certain)).size:
        one = rng.choice(undecided)
        rivals = undecided[undecided != one]
        other = rivals[distance[one, rivals].argmin()]
        winner = min(chance[one] + chance[other], certain)
        loser = chance[one] + chance[other] - winner
        wins = rng.random() * (winner - loser) < chance[one] - loser
        chance[[one, other]] = (winner, loser) if wins else (loser, winner)
    return chance == certain


def _mark_samples(data: xr.Dataset, samples: Sequence[Sequence[str]], keep: int) -> list[Bools]:
    """Mark the stations of each sample, having checked that it can be left out."""
    ids, samples = data.get_index("station"), list(samples)
    if not samples:
        raise InputError("there is no sample of stations to leave out; see station_folds()")
    for sample in samples:
        if isinstance(sample, str):
            raise InputError(f"each sample is a list of station ids, such as [[{sample!r}]]")
        if unknown := [station for station in sample if station not in ids]:
            raise InputError(f"{source_of(data)} has no station {listing(unknown)}; ids are text")
        if not 0 < len(set(sample)) <= ids.size - keep:
            raise InputError(f"a sample must leave out a station, and keep {keep} or more")
    return [ids.isin(sample) for sample in samples]


def _join_samples(samples: list[xr.Dataset]) -> xr.Dataset:
    """Lay the samples end to end along a new dimension, ``site``."""
    labelled = [
        part.drop_vars("stations_used", errors="ignore")
        .swap_dims(station="site")
        .assign_coords(sample=("site", np.full(part.sizes["station"], number)))
        for number, part in enumerate(samples)
    ]
    joined = xr.concat(
        labelled, "site", coords="minimal", compat="override", join="outer", data_vars="all"
    )
    for name in ADJUSTMENTS.keys() & joined.attrs.keys():
        joined.attrs[name] = sum(part.attrs[name] for part in samples)
    return joined.assign_coords(site=np.arange(joined.sizes["site"]))
