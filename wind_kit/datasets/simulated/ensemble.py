"""Twenty forecasts: four driving models, each run with five settings of the model's physics.

Members 1 to 5 share the first driving model, 6 to 10 the second, and so on. Members 1, 6, 11
and 16 share the first physics setting.
"""

import numpy as np

from wind_lib._arrays import Floats, Ints

from .exposure import model_exposure
from .landscape import Sites
from .randomness import Vectors, moving_pattern, stream
from .weather import Weather, daily_cycle_strength, eddy_size, free_wind, surface_wind

# For each global model: the size of its own error in the weather systems, and a factor on wind.
DRIVERS = (0.08, 1.00), (0.11, 1.03), (0.10, 0.97), (0.13, 1.01)
# For each setting of the regional model: factors on its exposure and on its daily cycle.
# Like real weather models, all five mix too much at night and too little by day.
PHYSICS = (1.00, 0.70), (1.04, 0.60), (0.96, 0.80), (1.02, 0.85), (0.99, 0.50)
MEMBERS = len(DRIVERS) * len(PHYSICS)

SHARED_ERROR = 0.13  # made by every member alike, so that the spread cannot show it
RESOLVED_EDDIES = 0.3  # the model's eddies, as a share of the size of real ones
ERROR_DOUBLING = 60.0  # hours of lead time


def forecast(seed: int, sites: Sites, weather: Weather, valid: Ints, leads: Floats) -> Floats:
    """Forecast the weather as a model would that knows it only roughly.

    ``weather`` is the truth. For each case (a run and a lead time), ``valid`` says which of its
    times is forecast, and ``leads`` how many hours ahead. Returns wind speeds to 0.01 m/s, with
    shape (case, station, member).
    """
    rng = stream(seed, "ensemble")
    winter, sunshine, unrest = weather.winter[valid], weather.sunshine[valid], weather.unrest[valid]
    exposure = model_exposure(seed, sites)
    cycle = daily_cycle_strength(sites, sites.resolved_prominence)
    growth = unrest * (1 + leads[:, None] / ERROR_DOUBLING)
    # Errors last through a run. On this clock the runs are weeks apart, so each starts afresh.
    run_clock = 50 * (weather.hours[valid] - leads) + leads

    def error(size: float, lifetime: float) -> Vectors:
        return moving_pattern(rng, sites, run_clock, size, lifetime)

    shared = SHARED_ERROR * error(size=250, lifetime=18)
    members = []
    for own_error, strength in DRIVERS:
        mistake = growth * (shared + own_error * error(size=350, lifetime=18))
        # Errors replace part of the truth: a poor forecast is no stormier than a good one.
        variance = 1 + growth**2 * (SHARED_ERROR**2 + own_error**2)
        systems = (weather.systems[valid] + mistake) / np.sqrt(variance)
        free = strength * free_wind(systems, winter)
        for exposure_factor, cycle_factor in PHYSICS:
            wind = surface_wind(free, exposure * exposure_factor, sunshine, cycle * cycle_factor)
            eddies = RESOLVED_EDDIES * eddy_size(wind, sunshine, unrest) * error(40, lifetime=3)
            members.append(np.abs(wind + eddies).round(2))
    return np.stack(members, axis=-1)
