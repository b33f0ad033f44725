"""The experiments with one regression, which its chapter, the warnings and the scorecard share.

On the gusts it is trained up to 2012 and forecasts 2013 to 2018. In a study it is trained on the
earlier runs and forecasts the later ones, at the lead time of the examples.
"""

import pandas as pd
import xarray as xr

from wind_kit.datasets import rea6_gusts
from wind_kit.regression import Model, leave_out, train
from wind_lib.validation import station_folds

from .cache import cached
from .evidence import REPORTED_YEARS, TUNING_YEARS, at_stations
from .study import Study


def gust_model(since: str | None = None) -> Model:
    """Return the regression trained on the tuning years, or on those of them ``since`` a year."""
    return cached(train, rea6_gusts().sel(init_time=slice(since, TUNING_YEARS.stop)))


def gusts_regressed(hidden: bool = False, since: str | None = None) -> xr.Dataset:
    """Return its forecasts for the reported years, which know of nothing before ``since``.

    If ``hidden``, each station is forecast without its observations, in the five usual folds.
    """
    gusts = rea6_gusts().sel(init_time=slice(since, None))
    if not hidden:
        return cached(gust_model(since).predict, gusts, REPORTED_YEARS.start)
    return at_stations(cached(leave_out, gusts, station_folds(gusts), REPORTED_YEARS.start))


def study_regressed(study: Study, hidden: bool = False) -> xr.Dataset:
    """Return its forecasts for a study; if ``hidden``, in five folds, at ``left_out()``'s sites."""
    data = study.data.sel(lead=[study.lead])
    if not hidden:
        model = cached(train, data, study.start - pd.Timedelta(seconds=1))
        return cached(model.predict, data, study.start)
    folds = at_stations(cached(leave_out, data, station_folds(data), study.start))
    return folds.sel(station=study.left_out()["d"].station.reset_coords(drop=True))
