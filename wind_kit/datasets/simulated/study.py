"""The simulated study: forecasts and observations at stations, as one data set."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import xarray as xr

from wind_lib._arrays import Floats
from wind_lib.errors import InputError
from wind_lib.layout import CASE

from .ensemble import MEMBERS, forecast
from .exposure import atlas_mean_wind
from .landscape import raster, survey
from .network import REAL_STATIONS, build_network, missing_reports
from .randomness import DEFAULT_SEED, stream
from .weather import observe, simulate_weather

DAYS_PER_LOST_RUN = 120
MOST_STATIONS = 999
LONGEST_LEAD = 240  # hours


def simulate_study(
    seed: int = DEFAULT_SEED,
    stations: int = 286,
    start: str = "2011-01-01",
    end: str = "2012-12-31",
    leads: Sequence[float] = (6, 12, 18),
) -> xr.Dataset:
    """Simulate a 20-member wind ensemble and the observations at stations in Germany.

    The defaults give the size of the paper's study. Nothing here was measured: only the coast,
    the terrain and the places of Mannheim, Zugspitze and Helgoland are real.

    Parameters
    ----------
    seed : int
        The same arguments give the same numbers. A smaller study with the same seed has the same
        weather systems and atlas, but other stations and other small eddies.
    stations : int
        How many stations, from 3 to 999. The three real places come first.
    start, end : str
        The days of the first and the last run, such as ``"2011-01-01"``. Runs start at 00 UTC.
    leads : sequence of float
        Lead times in hours, from 0 to 240.

    Returns
    -------
    xarray.Dataset
        ``ensemble(init_time, lead, station, member)`` and ``obs(init_time, lead, station)`` in
        m/s. ``obs`` is NaN where a report was lost, and ``ensemble`` where a whole run was.
        Members ``m1`` to ``m5`` share a driving model, as do ``m6`` to ``m10``, and so on.
        Each station has ``name``, ``lat``, ``lon``, ``elevation`` (m) and ``mean_wind`` (m/s),
        the estimate of the atlas in `simulate_atlas`.

    Examples
    --------
    >>> study = simulate_study(stations=4, end="2011-01-31")
    >>> dict(study.ensemble.sizes)
    {'init_time': 31, 'lead': 3, 'station': 4, 'member': 20}
    >>> study["name"].values.tolist()
    ['Mannheim', 'Zugspitze', 'Helgoland', 'Site 4']
    """
    fewest = len(REAL_STATIONS)
    if not isinstance(stations, int | np.integer) or not fewest <= stations <= MOST_STATIONS:
        raise InputError(
            f"stations must be a whole number from {fewest} to {MOST_STATIONS}, not {stations!r}"
        )
    runs, lead_hours = _daily_runs(start, end), _lead_hours(leads)
    valid_time = runs.to_numpy()[:, None] + np.round(3600 * lead_hours).astype("timedelta64[s]")
    # Two runs that forecast the same moment must meet the same weather and the same observation.
    moments, valid = np.unique(valid_time.ravel(), return_inverse=True)
    times = pd.DatetimeIndex(moments)

    names, sites, siting = build_network(seed, stations)
    weather = simulate_weather(seed, sites, times)
    obs = observe(seed, sites, siting, weather)
    obs[missing_reports(seed, times, stations)] = np.nan
    obs = obs[valid].reshape(*valid_time.shape, stations)

    ensemble = forecast(seed, sites, weather, valid, np.tile(lead_hours, len(runs)))
    ensemble = ensemble.reshape(*obs.shape, MEMBERS)
    lost_runs = stream(seed, "lost runs").permutation(len(runs))[: len(runs) // DAYS_PER_LOST_RUN]
    ensemble[lost_runs] = np.nan

    variables = {
        "ensemble": ((*CASE, "member"), ensemble, {"units": "m/s"}),
        "obs": (CASE, obs, {"units": "m/s"}),
    }
    coords = {
        "init_time": runs,
        "lead": lead_hours,
        "station": [f"SIM{number:03}" for number in range(1, stations + 1)],
        "member": [f"m{number}" for number in range(1, MEMBERS + 1)],
        "valid_time": (("init_time", "lead"), valid_time),
        "name": ("station", names),
        "lat": ("station", sites.lat, {"units": "degrees_north"}),
        "lon": ("station", sites.lon, {"units": "degrees_east"}),
        "elevation": ("station", sites.elevation, {"units": "m"}),
        "mean_wind": ("station", atlas_mean_wind(seed, sites), {"units": "m/s"}),
    }
    return xr.Dataset(variables, coords, {"source": "simulated"})


def simulate_grid(seed: int, start: str, end: str, leads: Sequence[float]) -> xr.Dataset:
    """Simulate the same ensemble as `simulate_study` every quarter degree, as a CF data set."""
    runs, lead_hours = _daily_runs(start, end), _lead_hours(leads)
    axes = np.arange(47, 55.5, 0.25), np.arange(5.5, 15.6, 0.25)
    lat, lon = (degrees.ravel() for degrees in np.meshgrid(*axes, indexing="ij"))
    sites = survey(lat, lon, raster("elevation").at(lat, lon))
    times = runs.to_numpy()[:, None] + np.round(3600 * lead_hours).astype("timedelta64[s]")
    weather = simulate_weather(seed, sites, pd.DatetimeIndex(times.ravel()))
    speeds = forecast(seed, sites, weather, np.arange(times.size), np.tile(lead_hours, len(runs)))
    fields = speeds.swapaxes(1, 2).reshape(*times.shape, MEMBERS, *map(len, axes))
    coords = {
        "init_time": ("init_time", runs, {"standard_name": "forecast_reference_time"}),
        "lead": ("lead", lead_hours, {"standard_name": "forecast_period", "units": "hours"}),
        "member": ("member", np.arange(1, MEMBERS + 1), {"standard_name": "realization"}),
        "lat": ("lat", axes[0], {"units": "degrees_north"}),
        "lon": ("lon", axes[1], {"units": "degrees_east"}),
    }
    speed = list(coords), fields, {"standard_name": "wind_speed", "units": "m s-1"}
    return xr.Dataset({"wind_speed": speed}, coords, {"source": "simulated"})


def _daily_runs(start: str, end: str) -> pd.DatetimeIndex:
    first, last = _day("start", start), _day("end", end)
    if last < first:
        raise InputError(f"end ({end}) is before start ({start}); swap them")
    return pd.date_range(first, last, freq="D", unit="ns")


def _day(name: str, text: str) -> pd.Timestamp:
    with suppress(TypeError, ValueError):
        day = pd.Timestamp(text).as_unit("ns")
        if pd.notna(day) and day.tz is None and day == day.normalize():
            return day
    expected = "a day without time or zone, such as '2011-01-01'"
    raise InputError(f"{name} must be {expected}, not {text!r}")


def _lead_hours(leads: Sequence[float]) -> Floats:
    with suppress(TypeError, ValueError):
        hours = np.array(leads, float, ndmin=1)
        in_range = ((hours >= 0) & (hours <= LONGEST_LEAD)).all()
        if hours.ndim == 1 and in_range and 0 < hours.size == np.unique(hours).size:
            return np.sort(hours)
    expected = f"different numbers of hours from 0 to {LONGEST_LEAD}, such as (6, 12, 18)"
    raise InputError(f"leads must be {expected}, not {leads!r}")
