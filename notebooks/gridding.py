# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Why gridding is hard
#
# We can now [calibrate a forecast](fitting.ipynb) wherever there is a weather station. But hardly
# anybody lives at one. A warning is needed for every valley and every stretch of coast, so the
# forecast has to be carried to a *grid*, a regular lattice of points that covers the country. A
# grid point has no past observations to learn from. What can it borrow from the stations around it?
#
# This chapter studies maps of the fitted forecasts, as the first half of Section 4 of
# [the paper](../book/reference/bibliography.md#scheuerer2015) does. The next chapter turns what we
# see into a method.
#
# **You will learn**
#
# - why the paper interpolates $\mu$ and $\log\sigma$, and what that choice gives up;
# - how to measure the roughness of a map with a variogram;
# - two ways in which a map of the long-term mean wind can help.

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import wind_lib as wl
from wind_book import load_study, plain, show, table
from wind_book.fields import empirical_variogram, separations, station_field
from wind_kit import plots
from wind_lib import emos

plots.use_style()

# %% [markdown]
# ## One day's coefficients
#
# Recall from equation (4.2) that the forecast at a station $s$ has $\mu_s = a_s + b_s \bar f_s$ and
# $\sigma_s^2 = c \, \xi_s^2 + d \, S_s^2$, where $\bar f_s$ is the weighted mean of the members.
# The weather model supplies the members at every grid point. The weights, $c$ and $d$ are shared by
# all stations, so a grid point can have those too. It lacks only the three local coefficients
# $a_s$, $b_s$ and $\xi_s$.
#
# We fit the paper's example day, and map those three in Figure 5.1. `station_field` keeps the stations
# with a sound fit and returns their places, and `separations` measures how far apart every pair is.
# The fourth map shows the long-term mean wind $\bar w_s$, which we shall need soon.

# %%
study = load_study()
forecast = wl.calibrate(
    study.data.sel(lead=[study.lead]), window=study.window, start=study.day, end=study.day
)
today, stations = station_field(forecast, study.lead, study.pole)
distance, wind_gap = separations(stations, stations)  # in km, and in mean wind


# %% tags=["hide-input"]
def four_maps(fields):
    figure, panels = plots.map_axes(today, rows=2, columns=2, width=5.4)
    for panel, (label, values) in zip(panels.flat, fields.items(), strict=True):
        low, high = values.quantile([0.02, 0.98]).values
        dots = plots.station_map(panel, values, vmin=low, vmax=high, s=22)
        plots.colour_bar(dots, panel, label, extend="both")
    return figure


maps = {"$a$ (m/s)": today.a, "$b$": today.b, r"$\log \xi$": np.log(today.xi)}
show(
    four_maps(maps | {r"mean wind $\bar w$ (m/s)": today.mean_wind}),
    study.origin,
    f"The local coefficients on {study.day.day} {study.day:%B %Y}, and the mean wind.",
    alt="Four maps of the stations, coloured by a, b, log xi and the mean wind.",
    number="5.1",
    paper="Figure 3",
)

# %% [markdown]
# Interpolation rests on the hope that places close together are alike. Try it by eye: cover a dot
# with a finger, and guess its colour from those around it. A first measure of how well that goes is
# the correlation between each station's value and its nearest neighbour's.

# %%
by_distance = np.where(np.eye(len(stations)), np.inf, distance).argsort(axis=1)
nearest = by_distance[:, 0]


def likeness(values):
    return np.corrcoef(values, values[nearest])[0, 1]


print(
    f"a {likeness(today.a):.2f}, b {likeness(today.b):.2f}, log ξ {likeness(np.log(today.xi)):.2f}"
)

# %% [markdown]
# A value of 1 would mean that the neighbour tells us everything, and 0 that it tells us nothing.
# The neighbour says something about $\xi$, little about $a$ and next to nothing about $b$.
#
# ## The trouble with $a$ and $b$
#
# There are two reasons for such rough maps. The first is that each coefficient mixes several
# things. A large $b$ may mean that the model follows the weather closely, so that its ups and downs
# can be believed. It may also mean that the station is on a summit, where the real wind is twice
# the model's. A large $a$ may mean that the forecast is of little use, so that the fit falls back
# on the usual wind, or merely that the place is windy. Skill, bias and climate each have their own
# geography, and the coefficients blend all three.
#
# The second reason is noise. A straight line through a few weeks of scattered points can be tilted
# about its middle at little cost, which was the valley of Figure 4.2. We can watch this happen with
# a *bootstrap*: draw one station's recent days at random, with replacement, fit the line again, and
# repeat.

# %%
station = next(s for s in [*study.featured, *today.station.values] if s in today.station)
past = study.data.sel(station=station, lead=study.lead, init_time=slice(None, study.day))
past = past.isel(init_time=slice(-study.window - 1, -1)).dropna("init_time", subset=["obs"])
f, y = past.ensemble.mean("member").values, past.obs.values

draws = np.random.default_rng(0).integers(f.size, size=(f.size, 200))
refits = emos.fit_local(f[draws], y[draws])  # one fit for each column
print(f"sd of a: {np.nanstd(refits.a):.2f} m/s between refits, {today.a.std():.2f} over the map")

# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2)
ends = np.array([[0], [np.nanmax(f)]])
left.plot(ends, refits.a[:50] + refits.b[:50] * ends, color="C0", alpha=0.25, linewidth=0.8)
left.scatter(f, y, s=9, color=plots.COLOURS["obs"], zorder=3)
left.set(xlabel="ensemble mean (m/s)", ylabel="observed wind (m/s)")
right.scatter(refits.a, refits.b, s=9)
right.set(xlabel="intercept $a$ (m/s)", ylabel="slope $b$")
show(
    figure,
    study.origin,
    f"Left: 50 refitted lines at {plain(past['name'].item())}. Right: the coefficients of 200.",
    alt="A bundle of lines through a scatter plot, and a slanting cloud of their coefficients.",
    number="5.2",
)

# %% [markdown]
# Chance alone moves this station's $a$ by about three quarters as much as $a$ varies over the whole
# map. But the errors of $a$ and $b$ offset each other, so the lines in Figure 5.2 stay close
# together where most of the data lie.
#
# The paper therefore interpolates the *result*, $\mu_s$. It is less noisy, and it has a plain
# meaning: apart from the truncation, it is the wind that we expect today. For the width the paper
# takes $\log\sigma_s$. Whatever number an interpolation returns for a logarithm, the $\sigma$ that
# comes back from it is positive.
#
# ## A map that we already have
#
# A place that is windy on average is likely to be windier than its neighbours today. And the
# long-term mean wind $\bar w_s$ is known everywhere from a *wind atlas*, a fine map of the kind
# used to site turbines. The paper uses one for 1981–2000, and ours is simulated. Such a helper
# variable, known at stations and grid points alike, is a *covariate*.
#
# Suppose that today's wind is the product of two things: the weather, which changes over hundreds
# of kilometres, and the exposure of the site, which can change from one hill to the next. The mean
# wind holds the same exposure. *Scaling*, or dividing by it, should cancel the exposure and leave
# the weather: $\mu_s / \bar w_s = 1.5$ says that it is half as windy again as usual, on a summit or
# in a valley. The paper divides $\log\sigma_s$ by $\bar w_s$ too. That has no such tidy reason, and
# [the next chapter](kriging.ipynb) shows a side effect of it.

# %%
mu, log_sigma, mean_wind = today.mu, np.log(today.sigma), today.mean_wind
for name, z in {"μ": mu, "log σ": log_sigma}.items():
    print(f"likeness of {name}: {likeness(z):.2f} as it is, {likeness(z / mean_wind):.2f} scaled")

# %% tags=["hide-input"]
maps = {r"$\mu$ (m/s)": mu, r"$\mu / \bar w$": mu / mean_wind, r"$\log \sigma$": log_sigma}
show(
    four_maps(maps | {r"$(\log \sigma) / \bar w$ (s/m)": log_sigma / mean_wind}),
    study.origin,
    "The day's forecast (left), and the same divided by the mean wind (right).",
    alt="Four maps of the stations: mu and log sigma, each before and after scaling.",
    number="5.3",
    paper="Figure 3",
)

# %% [markdown]
# Neighbours are far more alike in $\mu$ than in $a$ or $b$. In Figure 5.3, scaling makes the
# summits blend in with their surroundings, and leaves a smooth rise toward the north. For
# $\log\sigma$ it makes neighbours less alike.
#
# ## Measuring roughness: the variogram
#
# One neighbour makes thin evidence. A better tool uses every pair of stations. Call the mapped
# quantity $Z$, and a whole map of it a *field*. Take half the squared difference in $Z$ for each
# pair, sort the pairs by distance, cut them into groups, and average within each group. We do it by
# hand, and then with `empirical_variogram`.

# %%
i, j = np.triu_indices(len(stations), k=1)  # every pair, once
half_square = (mu.values[i] - mu.values[j]) ** 2 / 2
groups = np.array_split(np.argsort(distance[i, j]), 10)
by_hand = np.array([half_square[group].mean() for group in groups])

variogram = empirical_variogram(mu, distance, bins=10)
print("by hand:", by_hand.round(1))
print("library:", variogram.gamma.to_numpy().round(1))

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(6, 3.2))
some = np.random.default_rng(0).permutation(i.size)[:3000]
axes.scatter(distance[i, j][some], half_square[some], s=5, color="0.7", lw=0, label="one pair")
axes.plot(variogram.separation, variogram.gamma, "o-", label="mean of a group")
axes.set(xlabel="distance (km)", ylabel="half squared difference\n(m²/s²)")
axes.set(xlim=(0, None), ylim=(0, 2 * variogram.gamma.max()))
figure.legend(loc="outside upper center", ncols=2)
show(
    figure,
    study.origin,
    "The day's variogram of μ, with a sample of the pairs. The frame cuts off the largest.",
    alt="A cloud of grey dots against distance, and a rising line through the groups' means.",
    number="5.4",
)

# %% [markdown]
# The line in Figure 5.4 estimates the *semivariogram*, which we call the *variogram* for short, as
# many authors do. For two places $s$ and $\tilde s$ that are a distance $h$ apart, it is
#
# $$
# \gamma(h) = \tfrac12 \, \mathrm{E}\bigl[ (Z(s) - Z(\tilde s))^2 \bigr]. \tag{5.1}
# $$
#
# The half is there so that, for independent values, $\gamma$ equals their variance. Read a
# variogram from the left, and look for three things.
#
# - If it heads for a value above zero as the distance shrinks, then even next-door places differ.
#   That value is the *nugget*. The word comes from gold mining, where one drill core may hit a
#   nugget and the core beside it none.
# - A rise says that near places are more alike than far ones, which is what interpolation needs.
# - If it levels off, the level is the *sill*, and the distance at which it gets there is the
#   *range*. Places further apart are unrelated. Our curve has no sill: it is still rising at the
#   width of the country.
#
# A single day's curve depends on where that day's storms happen to lie, so for Figure 5.5 we pool
# all the days of the test period. To compare fields with different units, we divide each variogram
# by its mean over all pairs, which is the variance of the field across the network.

# %%
season = study.forecast().sel(lead=study.lead, station=today.station.values)
fields = {"μ": season.mu, "log σ": np.log(season.sigma.where(season.sigma > 0))}


def relative_variogram(field, separation, bins, among=True):
    """The variogram as a share of the field's variance, indexed by separation."""
    variance = empirical_variogram(field, distance, bins=1).gamma.item()
    curve = empirical_variogram(field, separation, bins, among)
    return curve.set_index("separation").gamma / variance


# %% tags=["hide-input"]
def draw_variograms(label, *arguments):
    figure, panels = plt.subplots(1, 2, sharey=True)
    curves = {}
    for panel, (name, z) in zip(panels, fields.items(), strict=True):
        before, after = (relative_variogram(v, *arguments) for v in (z, z / z.mean_wind))
        panel.plot(before, "o-", markersize=4, color=plots.COLOURS["a"], label="as it is")
        panel.plot(after, "s-", markersize=4, color=plots.COLOURS["d"], label="scaled")
        panel.axhline(1, color="0.6", linestyle=":", linewidth=0.9)
        panel.set(title=name, xlabel=label, xlim=(0, None))
        curves[name] = before.values, after.values
    panels[0].set(ylabel="variogram / variance", ylim=(0, None))
    figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure, curves


figure, by_km = draw_variograms("distance (km)", distance, int(np.clip(i.size // 60, 4, 30)))
show(
    figure,
    study.origin,
    "Variograms by distance. A field with no spatial pattern would follow the dotted line.",
    alt="Rising curves for mu and log sigma, each before and after scaling.",
    number="5.5",
)

# %% [markdown]
# The lower a curve starts, the more a neighbour tells us. Between the closest stations, the
# variogram of $\mu$ has already reached nearly half of the field's variance. Scaling lowers that
# share to less than two fifths, and makes the curve almost a straight line, which is the shape that
# the next chapter assumes. For $\log\sigma$ the curve starts higher, and scaling raises its start
# further.
#
# ## A second kind of distance
#
# A summit and the town at its foot are close on the map, and yet far apart in every way that
# matters for wind. The summit may have more in common with another summit. The mean wind can
# express this too: call two places far apart if $\lvert \bar w_s - \bar w_{\tilde s} \rvert$ is
# large. To see whether this adds anything, we keep only the fifth of the pairs that are nearest on
# the map, and sort them by their difference in mean wind.

# %%
near = distance <= np.quantile(distance[i, j], 0.2)

# %% tags=["hide-input"]
bins = int(np.clip(i.size // 300, 3, 12))
figure, by_gap = draw_variograms("gap in mean wind (m/s)", wind_gap, bins, near)
show(
    figure,
    study.origin,
    "Variograms by difference in mean wind, for pairs that are near on the map.",
    alt="Before scaling both curves rise steeply. After it, that of mu is flat.",
    number="5.6",
)

# %% [markdown]
# Before scaling, the variogram of $\mu$ in Figure 5.6 is about forty times as high for the most
# unlike pairs as for the most alike. So the mean wind explains most of the difference between
# neighbours. After scaling the curve is nearly flat, which says that the division has used up all
# that the mean wind knows about $\mu$. For $\log\sigma$ the scaled curve still more than doubles.
# That remainder is the case for treating the mean wind as a third coordinate, beside east and
# north, as the paper's best model does.
#
# ## Where it breaks
#
# Interpolating $\mu$ has a price. The ensemble's own forecast at the grid point is never used, so
# whatever the weather model knows about the land between stations is lost. Interpolating $a$ and
# $b$ would have kept it. The paper chooses by argument, without a trial, so here is a crude one.
# Each station pretends to be a grid point, and builds its $\mu$ from its nearest neighbour's fit.

# %%
other = season.isel(station=nearest).assign_coords(station=season.station.values).reset_coords()
members = study.later.ensemble.sel(lead=study.lead, station=season.station.values)
f_here = members.weighted(season.weight.fillna(0)).mean("member")
guesses = {
    "nothing: the ensemble mean": f_here,
    "a and b": other.a + other.b * f_here,
    "μ": other.mu,
    "μ / mean wind": other.mu / other.mean_wind * season.mean_wind,
}
errors = pd.DataFrame({name: (z - season.mu).values.ravel() for name, z in guesses.items()})
miss = errors.dropna().abs().mean()

# %% tags=["hide-input"]
caption = "How far a station's μ is missed, by what it borrows from its nearest neighbour."
table(miss.to_frame("mean absolute error (m/s)"), study.origin, caption, decimals=2, number="5.1")

# %% [markdown]
# In Table 5.1 a neighbour's $a$ and $b$ are worse than no correction at all, because its bias is
# not ours. Its $\mu$ is worse still. Only the scaled $\mu$ beats the uncorrected ensemble mean, and
# by less than a tenth. So here the case for $\mu$ is that it lets us use the mean wind. An exercise
# of [the next chapter](kriging.ipynb) repeats the trial with kriging. We follow the paper for now;
# [a later chapter](guided_gridding.ipynb) interpolates $\mu$ and also lets the forecast at the grid
# point guide it.
#
# The success of scaling in this chapter is **built in**. The simulated wind is a regional wind
# times an exposure, just the form that scaling undoes, and the quality of the simulated atlas is
# our choice. [The chapter on real data](real_data.ipynb) shows how much depends on the atlas.
#
# Two more limits will stay with us. Stations are not a random sample of the land: they favour
# airfields, coasts and famous summits, so a variogram of stations need not be that of the grid. And
# a variogram is a mean of squares, which a handful of extreme stations can dominate.
#
# ## What to take away
#
# - The coefficients $a$ and $b$ blend skill, bias and climate, and their errors offset each other.
#   The paper interpolates $\mu$ and $\log\sigma$ instead.
# - A variogram shows how differences grow with separation. Its nugget is the part that no neighbour
#   can supply.
# - The mean wind can serve twice: as a scale to divide by, and as a second kind of distance.
#   [The next chapter](kriging.ipynb) builds both into a method.
#
# [Lab 5](lab5_kriging.ipynb), which follows the next chapter, has you write that method.
#
# ## Read next
#
# - [Cressie (1993)](../book/reference/bibliography.md#cressie1993) and
#   [Chilès and Delfiner (2012)](../book/reference/bibliography.md#chiles2012) are the standard
#   books on *geostatistics*, the statistics of fields. Both treat the variogram at length.
# - [Scheuerer and Büermann (2014)](../book/reference/bibliography.md#scheuerer2014) grid
#   temperature forecasts, with elevation as the covariate.
# - [Kleiber et al. (2011)](../book/reference/bibliography.md#kleiber2011) take the other road, also
#   for temperature: they krige each station's bias and variance, and so keep the model's forecast.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# Shuffle today's values of $\mu$ among the stations, a hundred times over, and compute the pooled
# variogram. What do you expect, in shape and in height?

# %% tags=["solution"]
shuffled = np.random.default_rng(1).permuted(np.tile(mu, (100, 1)), axis=1)
flat = empirical_variogram(shuffled, distance, bins=5).gamma
print(f"variogram {flat.round(1).tolist()}, variance {mu.var(ddof=1):.1f}")

# %% [markdown] tags=["solution"]
# Shuffling destroys the link between place and value. The variogram is flat, apart from chance, at
# the variance of the values. The field is all nugget.

# %% [markdown] tags=["exercise"]
# Scaling assumes that differences between neighbours are larger where the wind is stronger. Test
# that. Among the `near` pairs, compute the variogram of $\mu$ against the pair's level of mean
# wind, $\sqrt{\bar w_s \bar w_{\tilde s}}$. Use only pairs whose mean winds are fairly alike. Why?

# %% tags=["solution"]
level = np.sqrt(np.outer(mean_wind, mean_wind))
alike = near & (wind_gap <= np.median(wind_gap[i, j][near[i, j]]))
by_level = empirical_variogram(season.mu, level, bins=4, among=alike)
for wind, gamma in zip(by_level.separation, by_level.gamma, strict=True):
    print(f"level {wind:.1f} m/s: variogram {gamma:.2f}, over level² {gamma / wind**2:.3f}")

# %% [markdown] tags=["solution"]
# If differences are proportional to the mean wind, the variogram grows with its square. Here the
# variogram doubles while the last column is roughly constant, as assumed. Unlike pairs must go
# because they differ through exposure alone, which would pass for an effect of the level.

# %% [markdown] tags=["exercise"]
# One neighbour is a noisy guide. Guess each station's $\mu / \bar w$ by the plain mean of its $k$
# nearest neighbours. Which $k$ is best? What would a better rule take into account?

# %% tags=["solution"]
ratio, by_k = (season.mu / season.mean_wind).to_pandas(), {}
for k in [1, 2, 8, 32]:
    chosen = np.zeros(distance.shape)
    np.put_along_axis(chosen, by_distance[:, :-1][:, :k], 1, axis=1)
    guess = (ratio.fillna(0) @ chosen.T) / (ratio.notna() @ chosen.T)
    by_k[k] = np.nanmean(abs(guess.to_numpy() * mean_wind.values - season.mu.values))
    print(f"k = {k:2}: {by_k[k]:.2f} m/s")

# %% [markdown] tags=["solution"]
# Eight neighbours do best. More neighbours average away more of the nugget, but they lie further
# off, where the weather differs. A better rule would weight each by its distance, count a cluster
# of stations as little more than one, and let the variogram strike the balance. That rule is
# kriging.
