"""Where the stations stand, and when they fail to report."""

import numpy as np
import pandas as pd
from scipy import ndimage

from wind_lib._arrays import Bools, Floats
from wind_lib.geometry import COSMO_DE

from .landscape import Sites, raster, survey
from .randomness import stream

# The stations of the paper's Figure 1: latitude, longitude and elevation (m).
REAL_STATIONS = {
    "Mannheim": (49.506, 8.558, 98),
    "Zugspitze": (47.421, 10.985, 2956),
    "Helgoland": (54.175, 7.892, 4),
}
REAL_SITING = 1.0, 1.0, 1.05  # see build_network

# A weather service puts more than their share of stations where the wind is dangerous.
SUMMIT_SHARE = 0.045
COAST_SHARE = 0.10
SITING_SPREAD = 0.15

REPORT_LOST = 0.015  # probability, for each report
OUTAGE = 0.25  # probability, for each station and year
OUTAGE_DAYS = (10, 90)


def build_network(seed: int, stations: int) -> tuple[list[str], Sites, Floats]:
    """Add invented stations on summits, on the coast and inland to the three real ones.

    Returns their names, their sites and their *siting*: the factor by which trees, buildings and
    the lie of the ground at each mast change the wind. No map shows it. The real ones come first.
    """
    rng = stream(seed, "network")
    invented = stations - len(REAL_STATIONS)
    on_summits, on_coast = round(SUMMIT_SHARE * invented), round(COAST_SHARE * invented)
    coast, inland = _coast_and_inland()

    places = np.vstack([*REAL_STATIONS.values(), _summits()[:on_summits]])
    places = _spread_out(rng, places, coast, total=len(places) + on_coast)
    places = _spread_out(rng, places, inland, total=stations)
    lat, lon, elevation = places.T
    sites = survey(lat.round(3), lon.round(3), elevation.round())

    # Little stands in the way of the wind on a summit or a beach.
    in_the_open = (sites.prominence > 300) | (sites.sea_nearby > 0.5)
    spread = np.where(in_the_open, SITING_SPREAD / 2, SITING_SPREAD)
    siting = 1 + spread * rng.uniform(-np.sqrt(3), np.sqrt(3), stations)
    siting[: len(REAL_STATIONS)] = REAL_SITING
    numbered = [f"Site {number}" for number in range(len(REAL_STATIONS) + 1, stations + 1)]
    return [*REAL_STATIONS, *numbered], sites, siting


def missing_reports(seed: int, times: pd.DatetimeIndex, stations: int) -> Bools:
    """Tell which reports are lost, singly or in an outage of weeks; shape (time, station)."""
    rng = stream(seed, "gaps")
    missing = rng.random((len(times), stations)) < REPORT_LOST
    day = times.day_of_year.to_numpy()[:, None]
    # One outage a year at most leaves every station the 200 days that the paper asks for.
    for year in times.year.unique():
        fails = rng.random(stations) < OUTAGE
        fails[: len(REAL_STATIONS)] = False  # their time series are shown whole
        first = rng.integers(1, 366, stations)
        last = first + rng.integers(*OUTAGE_DAYS, stations)
        missing |= (times.year == year)[:, None] & fails & (first <= day) & (day < last)
    return missing


# Below, a set of places is an array with one row of latitude, longitude and elevation for each.


def _summits() -> Floats:
    """Return the tops of Germany's mountain ranges, the most prominent first."""
    terrain = raster("elevation")
    lat, lon = np.meshgrid(terrain.lat, terrain.lon, indexing="ij")
    prominence = terrain.values - raster("elevation", blur=20).values
    is_top = prominence == ndimage.maximum_filter(prominence, size=(5, 7))
    is_top &= (prominence > 100) & (raster("germany").at(lat, lon) > 0.1)
    # The terrain map averages over 9 km, which cuts the peak off a mountain.
    elevation = terrain.values + np.minimum(0.9 * prominence, 400)
    tops = np.column_stack([lat[is_top], lon[is_top], elevation[is_top]])
    return tops[np.argsort(-prominence[is_top], kind="stable")]


def _coast_and_inland() -> tuple[Floats, Floats]:
    """Return the places in Germany that are mostly surrounded by sea, and the others."""
    germany = raster("germany")
    rows, columns = np.nonzero(germany.values)
    lat, lon = germany.lat[rows], germany.lon[columns]
    places = np.column_stack([lat, lon, raster("elevation").at(lat, lon)])
    on_coast = raster("land", blur=4).at(lat, lon) < 0.4
    return places[on_coast], places[~on_coast]


def _spread_out(rng: np.random.Generator, places: Floats, choices: Floats, total: int) -> Floats:
    """Add to ``places`` until there are ``total``: each time the loneliest of a few ``choices``."""
    while len(places) < total:
        candidates = choices[rng.integers(len(choices), size=4)]
        x, y = COSMO_DE.to_km(places[:, 0], places[:, 1])
        new_x, new_y = COSMO_DE.to_km(candidates[:, :1], candidates[:, 1:2])
        km_to_nearest = np.hypot(new_x - x, new_y - y).min(axis=1)
        places = np.vstack([places, candidates[km_to_nearest.round(3).argmax()]])
    return places
