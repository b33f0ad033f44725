# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own data
#
# Would the method work for your stations? To find out you need some months of forecasts and
# observations, and three commands: `calibrate`, `verify` and `interpolate`. This chapter goes from
# files as an office might keep them to a map of today's wind, and then from two free downloads to a
# forecast for your own town. **All data here are simulated**, so
# the scores show how to read the output, and are no evidence for the method.
#
# **You will learn**
#
# - what your files must hold, and where to get some if you have none;
# - how to tell whether calibration helps, and which covariance model suits your network;
# - which mistakes the program cannot see for you.
#
# Our function `run` does what the line in quotes does in a terminal, and `table` shows a table
# with its origin, here `SIMULATED`. We work in a temporary folder.

# %% tags=["hide-cell"]
import os
import shlex
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill

import pandas as pd
import xarray as xr

import wind_lib as wl
from wind_book import SIMULATED, show, table
from wind_kit import plots
from wind_kit.cli import main
from wind_kit.plots.quicklook import quicklook

plots.use_style()
folder = TemporaryDirectory()
os.chdir(folder.name)
printed = []


def run(line):
    with redirect_stdout(StringIO()) as text, redirect_stderr(text):
        main(shlex.split(line)[1:])
    printed.append(text.getvalue())
    print("\n".join(fill(row, 88) for row in printed[-1].splitlines()))


# %% [markdown]
# ## What you need
#
# If you have no data at hand, the program writes a sample (Table 11.1).

# %%
run("wind-lib simulate -o sample --size 30")
rows = pd.read_csv("sample/simulated_data.csv")

# %% tags=["hide-input"]
last = rows.query("station == 'SIM001'").tail(3).filter(regex="^(st|valid|l|obs|m[12]$)")
caption = "The last rows of one station, with two of the 20 members. Speeds are in m/s."
table(last.reset_index(drop=True), SIMULATED, caption, 2, number="11.1")

# %% [markdown]
# That is the whole format: a row for each station and forecast, with the members and what was then
# observed. The last run is today's, so it has no observation yet. With the default window of 70
# days, a station needs 47 complete days before its first forecast.
#
# Real files are seldom so tidy. Let us spoil the sample. The forecasts get other column names and
# dates with slashes. The observations go to a German spreadsheet's export, in knots. The
# coordinates go to a third file.

# %%
time = pd.to_datetime(rows.valid_time)
members = rows.filter(regex=r"^m\d").rename(columns=lambda name: f"ENS_{name[1:]}")
cases = pd.DataFrame({"ID": rows.station, "Time": time, "Step": rows.lead})
cases.join(members).to_csv("ensemble.csv", index=False, date_format="%d/%m/%Y %H:%M")

knots = pd.DataFrame({"Station": rows.station, "Datum": time, "FF": rows.obs * 3600 / 1852})
german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "na_rep": "-999"}
knots.to_csv("observed.csv", index=False, float_format="%.2f", **german)
details = rows[["station", "name", "lat", "lon", "mean_wind", "source"]]
details.drop_duplicates().to_csv("stations.csv", index=False)

# %% [markdown]
# ## Calibrate

# %%
files = "ensemble.csv --obs observed.csv --obs-units knots --stations stations.csv"
run(f"wind-lib calibrate {files} -o forecast.nc")

# %% [markdown]
# The program has understood the names, but it will not guess what `Time` means. Both readings are
# common, and the wrong one would pair each forecast with the wrong observation. We tell it.

# %%
files += " --column valid_time=Time"
run(f"wind-lib calibrate {files} -o forecast.nc")

# %% [markdown]
# Read those last lines every time. The skipped forecasts are mostly the first weeks, which have
# nothing to train on; a sudden rise in daily use means that a feed has failed. The
# last line says which columns were taken, and in which units.
#
# ## Verify
#
# Did it help? `verify` scores the forecast and the raw ensemble on the same cases.

# %%
run(f"wind-lib verify forecast.nc {files} -o report.html")

# %% [markdown]
# One station is left out, because a long gap in its reports leaves no window with enough days.
#
# Look at three things, all of which are in order here. The CRPS should fall, with an interval that
# excludes zero; the *skill* is that fall as a share of the raw score. The
# [PIT mean](verification_elsewhere.ipynb) should be near 0.5, or else a bias remains. And the 90%
# interval should cover about 90% of the observations. The report adds the skill at each station. One
# that gains far more than the others may be a summit, or may have the wrong coordinates.
#
# ## Between the stations
#
# The paper prefers model (d), for Germany and with a good wind atlas. Your network may differ.
# `cross-validate` deals the stations into five groups, hides each group in turn, and forecasts there
# from the rest. That is five-fold *cross-validation*. To save time we ask for January only.

# %%
run(f"wind-lib cross-validate {files} --start 2012-01-01 -o ranking.csv")
best = pd.read_csv("ranking.csv", index_col="method").crps[list("abcd")].idxmin()

# %% [markdown]
# The best model's CRPS is the error to expect at a place without an anemometer. Check that it beats
# the raw ensemble's. If it does not, try [guided gridding](guided_gridding.ipynb).
#
# The map of the mean wind is also our grid (Figure 11.1). We ask for today's run, with the speed that is exceeded
# one time in ten and the probability of more than 5 m/s.

# %%
today = f"--model {best} --start 2012-01-28 --quantiles 0.9 --exceed 5"
run(f"wind-lib interpolate forecast.nc --onto sample/simulated_map.nc {today} -o grid.nc")

# %% tags=["hide-input"]
show(
    quicklook(wl.read("grid.nc"), wl.read("forecast.nc"), exceed=[5]),
    SIMULATED,
    "The picture that `--plot map.png` saves. White dots are the stations.",
    alt="""A map of Germany coloured by the chance of more than 5 m/s, which is greater on the coast
    and on the hills than in the lowlands.""",
    number="11.1",
)

# %% [markdown]
# The skipped cells lie outside the map's region. Mapping software opens `grid.nc` in its right
# place. For single sites, give a table instead of a map (Table 11.2).

# %%
run(f"wind-lib interpolate forecast.nc --onto sample/simulated_sites.csv {today} -o sites.csv")
sites = pd.read_csv("sites.csv", index_col="station")[["mu", "sigma", "q90", "p_exceed_5"]]
table(sites, SIMULATED, "Today at three sites: speeds in m/s, and a probability.", 2, number="11.2")

# %% [markdown]
# ## If your ensemble is gridded
#
# Then name the GRIB or NetCDF files in place of `ensemble.csv`, or give `wl.read` an xarray data
# set of them. As in the paper, the speed is computed in each cell, and then interpolated to the
# station. The order matters, because winds from different directions cancel in a mean of vectors.
# Midway between a west wind and a south wind of 6 m/s, we should get 6 m/s and not 4.2.

# %%
axes = {"lat": [50, 51], "lon": [8, 9]}
wind = {"u10": (tuple(axes), [[6, 0], [6, 0]]), "v10": (tuple(axes), [[0, 6], [0, 6]])}
cell = xr.Dataset(wind, axes | {"init_time": pd.Timestamp("2012-01-28"), "lead": 18})
mast = pd.DataFrame({"station": ["mast"], "lat": [50.5], "lon": [8.5]})
print(f"{wl.read(cell, stations=mast).ensemble.item():.1f} m/s")

# %% [markdown]
# ## A forecast for your own town
#
# 1. **Forecasts.** Open-Meteo's [Previous Runs API](https://open-meteo.com/en/docs/previous-runs-api)
#    keeps what weather models said a day ahead. Give the position of your nearest airport, and
#    choose `wind_speed_10m_previous_day1`, three or more models, and the last four months up to
#    tomorrow. Save the CSV as `town.csv`. The models serve as the members of a small ensemble.
# 2. **Observations.** The [Iowa Environmental Mesonet](https://mesonet.agron.iastate.edu/request/download.phtml)
#    keeps the reports of airports. Choose yours, the wind speed in knots, the same months and UTC.
#    Save them as `airport.csv`.
#
# The book downloads neither, and **the recipe was tested only on files of these layouts**. Here we
# fill them with one simulated station, at one time of day. Three of its members play the models.

# %% tags=["hide-input"]
one = rows.assign(time=time).query("station == 'SIM001'").set_index("time")
models = {"m1": "ecmwf_ifs025", "m2": "gfs_seamless", "m3": "icon_seamless"}
series = 3.6 * one[list(models)].rename(columns=models).add_prefix("wind_speed_10m_previous_day1_")
place = one[["lat", "lon"]].iloc[0].round(2)
Path("town.csv").write_text(
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    f"{place.lat},{place.lon},40.0,0,GMT,GMT\n\n"
    + series.add_suffix(" (km/h)").round(1).to_csv(date_format="%Y-%m-%dT%H:%M")
)
valid = (one.index - pd.Timedelta(minutes=10)).strftime("%Y-%m-%d %H:%M")
reports = pd.DataFrame({"station": "XSIM", "valid": valid, "sknt": one.obs * 3600 / 1852})
reports.round().to_csv("airport.csv", index=False, na_rep="M")

# %%
run("wind-lib calibrate town.csv --obs airport.csv --quantiles 0.1,0.5,0.9 -o mine.csv")
mine = pd.read_csv("mine.csv", index_col="valid_time")[["q10", "q50", "q90", "obs"]].tail(3)
table(mine, SIMULATED, "The median, an 80% interval and the report, in m/s.", 1, number="11.3")

# %% [markdown]
# The program has converted km/h and knots, and matched each forecast with the report from ten
# minutes earlier. The last row of Table 11.3 is the forecast that still awaits its report. It is for
# the airport's anemometer, on open ground: your street is likely to be calmer. To see what you have
# gained, run `wind-lib verify mine.csv town.csv --obs airport.csv`.
#
# ## Where it breaks
#
# The program refuses what is impossible or ambiguous. It cannot refuse what is merely untrue.
# Suppose that we forget to say that the observations are in knots.

# %%
careless = files.replace("--obs-units knots", "")
run(f"wind-lib calibrate {careless} --start 2012-01-01 -o wrong.nc")
run(f"wind-lib verify wrong.nc {careless}")

# %% [markdown]
# The skill is splendid, and false. The regression has learned the conversion, so the forecast is in
# knots while its file says m/s. Only the note, and a raw PIT mean far from 0.5, give it away. A
# smaller mistake gets no note: local times passed off as UTC, or gusts passed off as mean winds.
# `wind-lib convert` writes your files as they were understood. Compare a few of its rows with what
# you know.
#
# ## What to take away
#
# Three commands lead from raw files to a verified grid, and `cross-validate` chooses the model.
# Units, time zones and the meaning of a column are yours to get right, so distrust a large gain.
# The manual lists every [command](../book/manual/commands.md) and [format](../book/manual/formats.md).
#
# ## Read next
#
# - [Schulz and Lerch (2022)](../book/reference/bibliography.md#schulz2022) compare EMOS with
#   machine learning on years of gust forecasts: a guide to what a long archive would buy you.
# - [Roberts et al. (2017)](../book/reference/bibliography.md#roberts2017) explain how to
#   cross-validate when the data depend on their neighbours in space and time.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# Your network is only six weeks old. Calibrate with a window of 20 days, and compare January's CRPS
# with that of the 70-day window. What does the short window cost?

# %% tags=["solution"]
run(f"wind-lib calibrate {files} --window 20 --start 2012-01-01 -o short.nc")
scores = {"20 days": wl.score(wl.read("short.nc")), "70 days": wl.score(wl.read("forecast.nc"))}
table(wl.summarise(scores)[["crps", "coverage"]], SIMULATED, "CRPS (m/s) and 90% coverage.")

# %% [markdown] tags=["solution"]
# Three coefficients for each station from 20 cases are noisy. They also fit those cases too well,
# so the spread comes out too small and the coverage suffers. [A longer memory](long_memory.ipynb)
# tries another way to start a new station.

# %% [markdown] tags=["exercise"]
# The anemometer at `SIM004` sticks at 2 m/s from November on. What happens to its forecast today,
# and to the three sites?

# %% tags=["solution"]
stuck = (rows.station == "SIM004") & (time >= "2011-11-01") & rows.obs.notna()
rows.assign(obs=rows.obs.mask(stuck, 2.0)).to_csv("stuck.csv", index=False)
run("wind-lib calibrate stuck.csv --start 2012-01-28 -o stuck.nc")
run(f"wind-lib interpolate stuck.nc --onto sample/simulated_sites.csv {today} -o after.csv")
after = pd.read_csv("after.csv", index_col="station")
print(f"largest change of mu at a site: {abs(after.mu - sites.mu).max():.2f} m/s")

# %% [markdown] tags=["solution"]
# A note names the station, and its reports are passed over. It is flagged as stuck, and forecast
# with the other stations' mean coefficients. Such a fit is not kriged, so the sites lose one
# neighbour but take no false value from it.
