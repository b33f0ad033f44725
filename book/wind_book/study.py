"""The study that the chapters run on: the simulated one, a small one, or the reader's own."""

import os
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
import xarray as xr
from IPython import get_ipython

from wind_kit.datasets import simulate_atlas, simulate_study
from wind_kit.io import read
from wind_lib.calibration import calibrate
from wind_lib.emos import LocalFit, ensemble_moments
from wind_lib.errors import InputError
from wind_lib.geometry import COSMO_DE, RotatedPole
from wind_lib.kriging import Sites, fit_reml, krige
from wind_lib.layout import CASE, as_data, describe
from wind_lib.validation import leave_stations_out, spread_out_samples

from .cache import cached
from .page import SIMULATED, say

PAPER_WINDOWS = (30, 40, 50, 60, 70, 80)
PAPER_WINDOW = 70
PAPER_STATIONS = ("Mannheim", "Zugspitze", "Helgoland")
MIN_DAYS, MIN_STATIONS, MAX_LEADS = 80, 12, 3
OTHER_STUDY = """**This is not the default study.** The figures, tables and computed numbers below
follow the data that you chose. The commentary was written for the full simulated study, and may not
fit them."""
_say_once = cache(say)


@dataclass(frozen=True)
class Study:
    """A data set with the choices that the paper makes for its own. See :func:`load_study`.

    Attributes
    ----------
    data : xarray.Dataset
        One run a day, at up to three lead times, with a ``mean_wind`` and ``name`` per station.
    start : pandas.Timestamp
        Runs before this day are explored and trained on; the others are verified.
    origin : str
        The label for figures and tables.
    pole : RotatedPole
        The plane for distances.
    mean_wind_origin : str
        Where the stations' and the grid's mean wind come from, as a phrase.
    atlas_step : int
        Every how many cells of the simulated atlas make the grid; 0 if it does not apply.
    """

    data: xr.Dataset
    start: pd.Timestamp
    origin: str
    pole: RotatedPole
    mean_wind_origin: str
    atlas_step: int

    @property
    def label(self) -> str:
        """The study's name beside other sources of evidence."""
        return "simulated" if self.origin == SIMULATED else "your data"

    @property
    def earlier(self) -> xr.Dataset:
        """The runs to explore: the paper's 2011."""
        return self.data.isel(init_time=self.data.init_time < self.start)

    @property
    def later(self) -> xr.Dataset:
        """The runs to verify: the paper's 2012."""
        return self.data.isel(init_time=self.data.init_time >= self.start)

    @property
    def windows(self) -> list[int]:
        """Those of the paper's training windows that fit before ``start``."""
        days = (self.start - self.data.get_index("init_time")[0].normalize()).days
        return [window for window in PAPER_WINDOWS if window <= days]

    @property
    def window(self) -> int:
        """The window of the examples: 70 days, if they fit."""
        return min(PAPER_WINDOW, self.windows[-1])

    @property
    def lead(self) -> float:
        """The lead time of the examples, in hours: the paper's 18 UTC."""
        return float(self.data.lead[-1])

    @cached_property
    def day(self) -> pd.Timestamp:
        """The run of the examples: the paper's 3 January 2012, or the next well-observed one."""
        cases = self.later.sel(lead=self.lead).isel(init_time=slice(2, None))
        counts = (cases.obs + cases.ensemble.mean("member")).count("station").to_series()
        return (counts >= 0.9 * counts.max()).idxmax()

    @cached_property
    def featured(self) -> dict[str, str]:
        """Three ids with their names: an ordinary station, an underforecast and a windy one."""
        names = self.data["name"].to_series()
        ids = [names.eq(name).idxmax() for name in PAPER_STATIONS if names.eq(name).any()]
        if len(ids) < len(PAPER_STATIONS):
            cases = self.data.sel(lead=self.lead)
            error = cases.ensemble.mean("member") - cases.obs
            counts = error.count("init_time").to_series()
            whole = counts.index[counts >= counts.median()]
            low = error.mean("init_time").to_series()[whole].idxmin()
            by_wind = cases.obs.mean("init_time").to_series()[whole].drop(low).sort_values().index
            ids = [by_wind[len(by_wind) // 2], low, by_wind[-1]]
        return names[ids].to_dict()

    @cached_property
    def grid(self) -> xr.Dataset:
        """Targets with ``lat``, ``lon`` and ``mean_wind``, which is NaN outside the region."""
        if self.atlas_step:
            every = slice(None, None, self.atlas_step)
            return cached(simulate_atlas).isel(rlat=every, rlon=every)
        return _grid_from_stations(self.data, self.pole)

    @cached_property
    def samples(self) -> list[list[str]]:
        """Ten samples of stations to leave out: 50 of the paper's 286, or the same share."""
        return spread_out_samples(self.data, size=round(self.data.station.size * 50 / 286))

    def forecast(
        self,
        family: str = "truncated-logistic",
        window: int | None = None,
        simplified: bool = False,
        every: int = 1,
    ) -> xr.Dataset:
        """Return what :func:`wind_lib.calibrate` gives for the later runs, through the cache."""
        window = window or self.window
        full = cached(calibrate, self.data, family, window, start=self.start, every=every)
        if not simplified:
            return full
        # The simplified model is step 1 of the full one, so it needs no fit of its own.
        step_1 = LocalFit(full.a.values, full.b.values, full.xi.values, full.flag.values)
        mu, sigma = step_1.predict(ensemble_moments(self.later.ensemble[::every])[0])
        simple = full.assign(mu=(CASE, mu), sigma=(CASE, sigma), c=0 * full.c + 1, d=0 * full.d)
        simple["weight"] = 0 * full.weight + 1 / full.member.size
        return describe(simple.assign_attrs(simplified=1))

    def left_out(self) -> dict[str, xr.Dataset]:
        """Return what :func:`wind_lib.leave_stations_out` gives for ``samples``, likewise."""
        settings = {"window": self.window, "start": self.start, "pole": self.pole}
        return cached(leave_stations_out, self.data, self.samples, **settings)


def load_study(which: str | None = None) -> Study:
    """Return the study that ``which`` names, or else the variable ``WIND_LIB_STUDY``.

    ``"full"``, the default, is simulated at the paper's size. ``"small"`` is simulated too, with
    40 stations and one winter. Anything else is the path of a data file, whose first half is
    explored and whose second half is verified. With any but the default, a notebook shows a
    notice that its commentary was written for other data.
    """
    which = which or os.environ.get("WIND_LIB_STUDY") or "full"
    study = simulated_study(which == "small") if which in ("full", "small") else _own_study(which)
    if which != "full" and get_ipython():
        _say_once(OTHER_STUDY)
    return study


def simulated_study(small: bool) -> Study:
    """Return the full or the small simulated study, whatever the settings say."""
    size = {"stations": 40, "start": "2011-10-01", "end": "2012-02-15"} if small else {}
    data = as_data(cached(simulate_study, **size))
    atlas = "a simulated wind atlas"
    return Study(data, pd.Timestamp("2012"), SIMULATED, COSMO_DE, atlas, 4 if small else 1)


def _own_study(path: str) -> Study:
    data = as_data(read(path))
    runs = data.get_index("init_time")
    hour = pd.Series(runs - runs.normalize())
    data = data.isel(init_time=(hour == hour.mode()[0]).to_numpy())
    leads = np.unique(np.linspace(data.lead.size - 1, 0, MAX_LEADS).round().astype(int))
    data = data.isel(lead=leads)

    start = data.get_index("init_time")[data.init_time.size // 2].normalize()
    earlier_mean = data.obs.where(data.init_time < start).mean(["init_time", "lead"])
    if "mean_wind" in data.coords:
        origin = "your file (and from kriging between its stations)"
    else:
        data = data.assign_coords(mean_wind=earlier_mean.variable)
        origin = "each station's own earlier observations (and from kriging between them)"
    data = data.isel(station=(data.mean_wind > 0).values)
    if data.init_time.size < MIN_DAYS or data.station.size < MIN_STATIONS:
        raise InputError(
            f"{path} has {data.init_time.size} daily runs at {data.station.size} stations with a "
            f"mean wind; the chapters need {MIN_DAYS} runs and {MIN_STATIONS} stations or more"
        )
    if "name" not in data.coords:
        data = data.assign_coords(name=("station", data.station.values))
    label = SIMULATED if data.attrs.get("source") == "simulated" else "Your data"
    return Study(data, start, label, RotatedPole.centred_on(data.lat, data.lon), origin, 0)


def _grid_from_stations(data: xr.Dataset, pole: RotatedPole, cells: int = 100) -> xr.Dataset:
    """Lay a grid over the stations, with their mean wind kriged in place of an atlas."""
    rlat, rlon = (
        np.linspace(degrees.min() - 0.1, degrees.max() + 0.1, cells)
        for degrees in pole.rotate(data.lat, data.lon)
    )
    lat, lon = pole.unrotate(rlat[:, None], rlon)
    stations, log_wind = Sites(*pole.to_km(data.lat, data.lon)), np.log(data.mean_wind.values)
    targets = Sites(*pole.to_km(lat.ravel(), lon.ravel()))
    kriged, _ = krige(stations, log_wind, targets, fit_reml(stations, log_wind, "a"))
    dims = ("rlat", "rlon")
    coords = {"rlat": rlat, "rlon": rlon, "lat": (dims, lat), "lon": (dims, lon)}
    return xr.Dataset({"mean_wind": (dims, np.exp(kriged).reshape(lat.shape))}, coords)
