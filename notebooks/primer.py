# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A primer on xarray and the study
#
# An archive of ensemble forecasts has four axes: the run, the lead time, the station and the
# member. In NumPy you must remember which is which. [xarray](https://docs.xarray.dev) gives each
# axis a name and each position a label. This primer shows the xarray that the chapters use most,
# in about ten minutes. The labs need only NumPy.
#
# **You will learn**
#
# - how to select, average and combine labelled arrays, and how to get NumPy arrays back;
# - what the `study` is that the chapters start from.

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import wind_lib as wl
from wind_book import SIMULATED, load_study, show
from wind_kit import plots

plots.use_style()

# %% [markdown]
# ## An array with names
#
# A `DataArray` is a NumPy array with named axes, its *dimensions*, and with labels along them, its
# *coordinates*. Here are made-up wind speeds for three days at two stations. One reading is
# missing, which is written NaN, for "not a number".

# %%
obs = xr.DataArray(
    [[3.0, 8.0], [np.nan, 9.0], [5.0, 13.0]],
    dims=["day", "station"],
    coords={"day": [1, 2, 3], "station": ["town", "coast"]},
)
print(obs.to_pandas())

# %% [markdown]
# `sel` selects by label, and `isel` by position. `.values` gives the plain NumPy array, so you can
# leave xarray at any point. Unlike a slice of positions, a slice of labels includes its end.

# %%
print(obs.sel(station="coast").values)  # obs[:, 1] in NumPy
print(obs.isel(day=0).values)  # obs[0]
print(obs.sel(day=slice(1, 2), station="coast").values)

# %% [markdown]
# A single label removes its dimension, and a list of labels keeps it. That is why the chapters
# sometimes write `lead=[18]`. `squeeze` removes every dimension of length one.

# %%
print(obs.sel(day=1).dims, obs.sel(day=[1]).dims, obs.sel(day=[1]).squeeze().dims)

# %% [markdown]
# ## Averages and gaps
#
# You average over a dimension by naming it. xarray skips missing values, where NumPy would return
# NaN, and `count` says how many were there. Like NumPy, `var` and `std` divide by the number of
# values.

# %%
print("mean: ", obs.mean("day").values)  # np.nanmean(obs, axis=0)
print("count:", obs.count("day").values)

# %% [markdown]
# Figure P.1 shows both ways to lose a dimension. Selecting keeps one slice of it, and averaging
# combines all its slices. What is left keeps its name and its labels.

# %% tags=["hide-input"]
steps = {
    'obs.sel(station="coast")': obs.sel(station=["coast"]),
    "obs": obs,
    'obs.mean("day")': obs.mean("day").expand_dims("day"),
}
figure, panels = plt.subplots(1, 3, figsize=(6, 2.5))
for panel, (title, array) in zip(panels, steps.items(), strict=True):
    rows, columns = array.shape
    panel.imshow(array, cmap="Blues", vmin=0, vmax=26)
    for (row, column), value in np.ndenumerate(array):
        panel.text(
            column, row, "NaN" if np.isnan(value) else f"{value:g}", ha="center", va="center"
        )
    panel.set(xticks=[], yticks=[], frame_on=False)
    panel.set(xlim=(columns / 2 - 1.5, columns / 2 + 0.5), ylim=(2.5, -0.5))
    if rows > 1:
        panel.set(yticks=range(rows), yticklabels=array.day.values, ylabel="day")
    if columns > 1:
        panel.set(xticks=range(columns), xticklabels=array.station.values, xlabel="station")
        panel.xaxis.set(ticks_position="top", label_position="top")
    panel.tick_params(length=0)
    panel.set_title(title, y=-0.16, family="monospace", fontsize=9, loc="center")
caption = "Our made-up speeds in m/s (middle), one station (left) and the mean of the days (right)."
alt = "A grid of three days by two stations, between its coast column and a row of two means."
show(figure, SIMULATED, caption, alt, number="P.1")

# %% [markdown]
# `where` keeps the values that meet a condition, and turns the others into NaN, so the shape stays
# the same. `dropna` removes the labels that have a gap.

# %%
print("mean of the winds above 4 m/s:", obs.where(obs > 4).mean("day").values)
print("complete days:", obs.dropna("day").day.values)

# %% [markdown]
# ## Arithmetic goes by name
#
# Two arrays are matched by the names of their dimensions, in whatever order these come. If one
# lacks a dimension, it is repeated along it, so you never need `[:, None]`. Labels are matched too,
# and only those that both arrays have are kept.

# %%
anomaly = obs - obs.mean("day")  # (day, station) less (station)
print(anomaly.to_pandas())

# %% [markdown]
# ## The study
#
# A `Dataset` holds several arrays that share their coordinates. Selecting from it selects from all
# of them. Most chapters begin with `study = load_study()`, whose `data` is such a data set: a
# simulation of the paper's size, unless you
# [choose other data](../book/manual/teaching.md#other-data).

# %%
study = load_study()
print("ensemble:", dict(study.data.ensemble.sizes))
print("obs:     ", dict(study.data.obs.sizes))
print("for each station:", sorted(set(study.data.station.coords) - {"station"}))

# %% [markdown]
# `init_time` is the start of the run, `lead` is in hours, and speeds are in m/s. Besides the data,
# the study holds the choices that the paper makes, so that all chapters make the same ones.
#
# | name | what it is | in the default study |
# | --- | --- | --- |
# | `study.earlier` | the runs that we explore | 2011 |
# | `study.later` | the runs that we verify, from `study.start` on | 2012 |
# | `study.day`, `study.lead` | the run and lead time of the examples | 3 January 2012, 18 hours |
# | `study.window` | the days of training | 70 |
# | `study.featured` | three station ids, with their names | Mannheim, Zugspitze, Helgoland |
# | `study.grid` | the points of the map, with their mean wind | a simulated atlas |
# | `study.pole` | turns latitude and longitude into km | the weather model's plane |
# | `study.forecast()` | calibrated forecasts for the later runs | computed once, then stored |
# | `study.left_out()` | forecasts at stations hidden from the method | computed once, then stored |
#
# With that you can read a typical line of the book. This one finds each station's bias.

# %%
cases = study.earlier.sel(lead=study.lead)
bias = (cases.ensemble.mean("member") - cases.obs).mean("init_time")
for station, name in study.featured.items():
    print(f"{name}: {bias.sel(station=station):+.1f} m/s ({study.origin})")

# %% [markdown]
# A negative bias means that the model is too calm, as it is by far at the Zugspitze.
#
# A forecast is a data set too, with a centre `mu` and a width `sigma` for each run, lead time and
# station. `assign` returns a copy with a variable replaced, which is how the chapters try a change.
# In the book's library `wl`, `score` gives each forecast's `crps`, an error in m/s.

# %%
forecast = wl.calibrate(study.data, window=study.window, start=study.day, end=study.day)
vague = forecast.assign(sigma=3 * forecast.sigma)
before, after = wl.score(forecast).crps.mean(), wl.score(vague).crps.mean()
print(f"mean CRPS {before:.2f} m/s, and {after:.2f} m/s with three times the width")

# %% [markdown]
# The chapters use a few more methods, whose names say most of it.
#
# | method | what it gives |
# | --- | --- |
# | `x.notnull()` | true where `x` has a value |
# | `x.thin(station=2)` | every second station |
# | `x.copy(data=values)` | a NumPy array with the labels of `x` |
# | `x.assign_coords(...)` | a copy with other labels |
# | `x.swap_dims(site="station")` | the same, to be selected by another label |
# | `x.to_series()`, `x.to_dataframe()` | a column or a table of [pandas](https://pandas.pydata.org), with a row for each case |
#
# Three more helpers appear in the chapters' folded cells. `show` and `table` display a figure or a
# table with its caption, and `say` displays a sentence with a computed number. A fourth, `cached`,
# calls a slow function and stores its result on disk. You never need them for your own work.
#
# ## What to take away
#
# - Select with `sel` and `isel`, and average over a dimension by its name.
# - Missing values are NaN, and averages skip them.
# - `.values` returns to NumPy, with the axes in the order of `.dims`.
#
# The book begins with [the tour](tour.ipynb).
#
# ## Read next
#
# - [Hoyer and Hamman (2017)](../book/reference/bibliography.md#hoyer2017) explain the design of
#   xarray.
# - [xarray's documentation](https://docs.xarray.dev) covers everything that we left out.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# Compute `bias` again with NumPy alone, starting from `cases.ensemble.values` and
# `cases.obs.values`. What must you take care of that xarray did for you?

# %% tags=["solution"]
ensemble, observed = cases.ensemble.values, cases.obs.values
with_numpy = np.nanmean(ensemble.mean(axis=2) - observed, axis=0)
print("the same:", np.allclose(with_numpy, bias))

# %% [markdown] tags=["solution"]
# You must know that the members lie along axis 2 and the runs along axis 0, and you must ask for
# the gaps to be skipped.

# %% [markdown] tags=["exercise"]
# For each lead time, find the ensemble mean's average error in the cases in which it forecast more
# than 8 m/s.

# %% tags=["solution"]
mean = study.earlier.ensemble.mean("member")
windy = (mean - study.earlier.obs).where(mean > 8).mean(["init_time", "station"])
for lead in windy.lead.values:
    print(f"{lead:g} h: {windy.sel(lead=lead):+.1f} m/s")
