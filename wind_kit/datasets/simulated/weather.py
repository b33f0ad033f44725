"""The true weather, and what the anemometers make of it.

Arrays have shape (time, station), or broadcast to it. Winds are in m/s.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wind_lib._arrays import Floats

from .exposure import summit_share, true_exposure
from .landscape import Sites
from .randomness import Vectors, moving_pattern, stream

PREVAILING_WIND = 4.6 + 1.6j  # from the west-southwest
SYSTEM_WIND = 7.2  # typical size of each component of the wind round highs and lows
WINTER_GAIN = 0.29  # the free wind is this much stronger in midwinter, and weaker in midsummer
EDDY_WIND = 0.62  # typical size of each component of the eddies in a calm night
STARTING_SPEED = 0.3  # a cup anemometer stands still below this


@dataclass(frozen=True)
class Weather:
    """The large-scale state of the atmosphere, which a weather model tries to predict."""

    hours: Floats  # since the start of 2011; shape (time,)
    winter: Floats  # from 1 in early January to -1 in early July; shape (time, 1)
    sunshine: Floats  # the sun's heating of the ground, from 0 at night to about 0.9
    systems: Vectors  # the wind of the highs and lows, in units of its typical size
    unrest: Floats  # about 1; large near fronts and showers, where forecasts go wrong more easily


def simulate_weather(seed: int, sites: Sites, times: pd.DatetimeIndex) -> Weather:
    """Return the weather at these places and times (UTC)."""
    rng = stream(seed, "weather")
    hours = ((times - pd.Timestamp("2011-01-01")) / pd.Timedelta(hours=1)).to_numpy()
    winter = np.cos(2 * np.pi * (hours[:, None] / 24 - 2) / 365.25)
    # Spells of a week or so, and the lows that pass through them. The squares sum to 1.
    systems = 0.6 * moving_pattern(rng, sites, hours, size=1500, lifetime=120, drift=5)
    systems += 0.8 * moving_pattern(rng, sites, hours, size=700, lifetime=32)
    unrest = np.exp(0.3 * moving_pattern(rng, sites, hours, size=400, lifetime=24).real)
    return Weather(hours, winter, _sunshine(sites, hours), systems, unrest)


def free_wind(systems: Vectors, winter: Floats) -> Vectors:
    """Return the wind above the reach of friction."""
    return (1 + WINTER_GAIN * winter) * (PREVAILING_WIND + SYSTEM_WIND * systems)


def surface_wind(free: Vectors, exposure: Floats, sunshine: Floats, daily_cycle: Floats) -> Vectors:
    """Bring the ``free`` wind down to 10 m. ``daily_cycle`` is 1 on a plain and 0 at sea."""
    speed = np.abs(free)
    # Sunshine stirs fast air down. Without it or a gale, cold air settles and stays calm.
    settled = np.exp(-4 * sunshine) / (1 + (speed / 12) ** 2)
    mixing = 1 + daily_cycle * (0.1 + 0.25 * sunshine - 0.4 * settled)
    # Friction takes a larger share of a strong wind than of a light one.
    friction = ((speed + 1) / 12) ** -0.22
    return free * (exposure * mixing * friction)


def daily_cycle_strength(sites: Sites, prominence: Floats) -> Floats:
    """Return 1 on a plain and 0 at sea; a summit, windiest at night, gets less than 0."""
    return (1 - sites.sea_nearby) * (1 - 1.2 * summit_share(prominence))


def eddy_size(wind: Vectors, sunshine: Floats, unrest: Floats) -> Floats:
    """Return the typical size of small eddies, which grow with ``wind``, heating and unrest."""
    return (EDDY_WIND + 0.06 * np.abs(wind) + 0.1 * sunshine) * np.sqrt(unrest)


def observe(seed: int, sites: Sites, siting: Floats, weather: Weather) -> Floats:
    """Return the 10-minute mean speeds that the stations measure, to 0.1 m/s."""
    rng = stream(seed, "observations")
    free = free_wind(weather.systems, weather.winter)
    exposure = true_exposure(seed, sites) * siting * _shelter(rng, sites, free, weather)
    cycle = daily_cycle_strength(sites, sites.prominence) * rng.uniform(0.6, 1.4, sites.x.size)
    wind = surface_wind(free, exposure, weather.sunshine, cycle)

    # Showers and breezes reach several stations; turbulence is each mast's own.
    showers = moving_pattern(rng, sites, weather.hours, size=40, lifetime=3)
    turbulence = rng.normal(size=wind.shape) + 1j * rng.normal(size=wind.shape)
    eddies = (showers + turbulence) / np.sqrt(2)
    speed = np.abs(wind + eddy_size(wind, weather.sunshine, weather.unrest) * eddies)
    return np.where(speed < STARTING_SPEED, 0, speed.round(1))


def _shelter(rng: np.random.Generator, sites: Sites, free: Vectors, weather: Weather) -> Floats:
    """Return a factor near 1 for the obstacles that matter in some winds and seasons only."""
    on_land = 1 - sites.sea_nearby
    open_side, valley_axis = rng.uniform(0, 2 * np.pi, size=(2, sites.x.size))
    direction = np.angle(free)
    by_direction = 0.10 * np.cos(direction - open_side) + 0.10 * np.cos(2 * direction - valley_axis)
    bare_trees = rng.uniform(-0.04, 0.06, sites.x.size) * weather.winter
    return 1 + on_land * (by_direction + bare_trees)


def _sunshine(sites: Sites, hours: Floats) -> Floats:
    """Return the sine of the sun's height an hour and a half ago: the ground warms slowly."""
    hours = hours[:, None] - 1.5
    declination = np.radians(-23.4) * np.cos(2 * np.pi * (hours / 24 + 10) / 365.25)
    hour_angle = np.radians(15 * (hours % 24 - 12) + sites.lon)
    lat = np.radians(sites.lat)
    sine = np.sin(lat) * np.sin(declination)
    sine += np.cos(lat) * np.cos(declination) * np.cos(hour_angle)
    return np.maximum(sine, 0)
