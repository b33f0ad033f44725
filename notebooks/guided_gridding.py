# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   real_data:
#   - rea6-gusts
# ---

# %% [markdown]
# # Letting the forecast guide the gridding
#
# The weather model has a forecast for every cell of its grid, and the paper's kriging never looks
# at it. Between stations it relies on the neighbours and on a map of the mean wind. On the
# [real gusts](real_data.ipynb) of
# [Ertz and Friederichs (2025)](../book/reference/bibliography.md#ertz2025) we saw that without a
# good map, kriging does no better than a plain regional fit, which reads the forecast at the place
# itself. Can we use both what the stations have learnt and what the model says here?
#
# **You will learn**
#
# - how an *external drift* brings other knowledge into kriging;
# - how much that gains at places without observations;
# - why a gain must be measured against a simple rival, and over other stations.

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import wind_lib as wl
from wind_book import REAL, load_study, show, table
from wind_book import guided as experiments
from wind_book.guided import calibrated_gusts, guided_gusts, gust_scores, study_scores
from wind_book.page import in_brief, show_code
from wind_book.rivals import gust_rivals
from wind_kit import datasets, plots
from wind_kit.drift import Drift
from wind_lib.geometry import COSMO_DE
from wind_lib.kriging import Sites, fit_reml

plots.use_style()

# %% [markdown]
# ## What the model knows, and what it misses
#
# At a station, calibration gives $\mu_s = a_s + b_s f_s$, where $f_s$ is the model's forecast (with
# an ensemble, the mean of the members). So the field that we krige is largely a copy of $f$, which
# the model already has everywhere.
#
# What the model misses is mostly smaller than its cells. It flattens a mountain into a hill, so a
# summit station stands well above the model's ground, in faster air. Both heights are known at any
# place, the true one from a terrain map. Figure 13.1 shows their effect in the years up to 2012.

# %%
gusts = datasets.rea6_gusts()
climate = gusts.sel(init_time=slice(None, "2012")).mean(["init_time", "lead", "member"])
ratio = climate.obs / climate.ensemble
difference = gusts.elevation - gusts.model_elevation

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(5.2, 3.4))
axes.axvspan(0, 500, color="0.92", zorder=0)
axes.axhline(1, color="black", linestyle="--", linewidth=0.9)
axes.scatter(difference, ratio, s=16, zorder=3)
for station, name in {"00722": "Brocken", "05792": "Zugspitze"}.items():
    place = float(difference.loc[station]), float(ratio.loc[station])
    axes.annotate(name, place, (0, -14), textcoords="offset points", ha="center")
axes.set(xlabel="station height − model height (m)", ylabel="mean gust ÷ model's mean")
axes.margins(0.08)
caption = "The model underrates the gusts of stations that stand above its ground."
alt = "A scatter of stations. The ratio climbs to 1.4 at 500 m, and is no higher at 1,340 m."
show(figure, REAL, caption, alt, number="13.1")

# %% [markdown]
# The ratio climbs with height, but not in a straight line: the Zugspitze is less extreme than the
# other summits would suggest. So the *rise* $r_s$, as in equation (9.1), is the height difference
# held between 0 and 500 m. That range is the grey band.
#
# ## An external drift
#
# In [model (c)](kriging.ipynb), a field is an unknown multiple of the mean wind $\bar w$, called
# its drift, plus a random part. *Kriging with an external drift* adds more terms $x_k$, each known
# everywhere and each with an unknown coefficient:
#
# $$
# \mu_s = \beta_0 \bar w_s + \sum_k \beta_k x_{sk} + \text{random part}. \tag{13.1}
# $$
#
# This is a regression whose residuals are alike at neighbouring places. It is also called
# *universal kriging*. The kriging weights $\lambda_i$ already had to reproduce the target's mean
# wind, so that $\beta_0$ cancels from the error. Now they must reproduce every term, and then every
# $\beta_k$ cancels. If the model is windier at the target than around it, the weights have to lean
# toward windier stations.
#
# Each condition adds a row and a column to the kriging system. Let $\mathbf X$ have a row for each
# station and a column for each term, $\bar w$ included, and let $\mathbf x_0$ be the target's row:
#
# $$
# \begin{pmatrix} \mathbf C & \mathbf X \\ \mathbf X^\top & \mathbf 0 \end{pmatrix}
# \begin{pmatrix} \boldsymbol\lambda \\ \boldsymbol\nu \end{pmatrix}
# = \begin{pmatrix} \mathbf c \\ \mathbf x_0 \end{pmatrix} . \tag{13.2}
# $$
#
# The kriging variance is
# $\theta_2 - \boldsymbol\lambda^\top \mathbf c - \boldsymbol\nu^\top \mathbf x_0$, with $\theta_2$
# the nugget. For a given covariance, each new condition can only raise that variance. But REML now
# fits the covariance to what the terms leave unexplained, and a good term makes that much smaller.
#
# ### One summit by hand
#
# We take the windiest afternoon of 2013–2018 and hide the Brocken. `calibrated_gusts("model")`
# gives the paper's local forecasts, with the model's own mean as $\bar w$. The terms are $f$, $f r$
# and $f \bar w$, so the slope on the forecast can change with the rise and with the mean wind.

# %%
forecast = calibrated_gusts("model")
windiest = forecast.ensemble.mean(["lead", "station", "member"]).idxmax()
today = forecast.sel(init_time=windiest).squeeze()
f, w, mu = today.ensemble.values, today.mean_wind.values, today.mu.values
r = np.clip(difference.values, 0, 500)
X = np.column_stack([w, f, f * r, f * w])

hide = today.station.values == "00722"
keep = ~hide
sites = Sites(*COSMO_DE.to_km(today.lat, today.lon), w)
theta = fit_reml(sites[keep], mu[keep], "c", drift=X[keep, 1:].T)
xy = np.column_stack([sites.x, sites.y])
C = -theta.slope * np.outer(w, w) * cdist(xy, xy) + theta.nugget * np.eye(w.size)

bordered = np.block([[C[keep][:, keep], X[keep]], [X[keep].T, np.zeros((4, 4))]])
right = np.append(C[keep, hide], X[hide])
solution = np.linalg.solve(bordered, right)  # equation (13.2)
by_hand = solution[:-4] @ mu[keep], np.sqrt(theta.nugget - solution @ right)
print("by hand: mu {:.1f} m/s, kriging sd {:.1f} m/s".format(*by_hand))

# %% [markdown]
# The library calls this recipe `drift="forecast"`. It also gives $\log\sigma$ the terms $r$ and
# $\bar w$, with model (a). We chose all this on the gusts up to 2012 and on the simulated 2011. The
# stations and the targets must both carry the `ensemble`, so with your own data you would first
# write `forecast.assign(ensemble=data.ensemble)`.

# %%
stations, summit = today.isel(station=keep), today.isel(station=hide)
guided = wl.interpolate(stations, summit, "c", drift="forecast", pole=COSMO_DE)
unguided = wl.interpolate(stations, summit, "c", pole=COSMO_DE)
for name, result in {"guided": guided, "unguided": unguided}.items():
    print(f"{name}: mu {result.mu.item():.1f} m/s, kriging sd {result.kriging_sd.item():.1f} m/s")
print(f"the station's own fit: mu {summit.mu.item():.1f} m/s")

# %% [markdown]
# The library agrees with our solution. The drift moves $\mu$ a long way toward the station's own
# fit, but it still falls short by more than three kriging standard deviations. A summit in a storm
# remains hard.
#
# ## Does it work?
#
# `gust_scores` hides each fifth of the stations in turn, kriges it as above, and scores every
# forecast of 2013–2018. As [before](real_data.ipynb) there are two maps of the mean wind. The
# model's mean is a poor map, and each station's observed mean a flatteringly good one. The work is
# done by this function, listed from the source that runs, with model (c) and `drift="forecast"`.

# %% tags=["hide-input"]
show_code(experiments, "krige_hidden")

# %% [markdown]
# Beating the paper's kriging is too easy a test, because it ignores the forecast. So we add the
# simplest rival that knows what our recipe knows. This is the *height regression* of equation
# (9.1), which reads $f$ and $r$ with five fixed coefficients and no kriging. It is fitted on
# the years up to 2012, without the hidden stations, and `gust_rivals` returns its forecasts.
# `wl.skill` gives a gain, here with an interval from resampling both fortnights and stations.

# %%
poor, good = gust_scores("model"), gust_scores("observed")
scores = {
    "guided, poor map": poor["guided"],
    "(d), poor map": poor["d"],
    "regional fit": poor["regional"],
    "height regression": wl.score(gust_rivals()["height regression"]),
    "guided, good map": good["guided"],
    "(d), good map": good["d"],
    "local fit, not hidden": poor["local"],
}
summary = wl.summarise(scores)
over = ["init_time", "station"]
gains = {n: wl.skill(poor["guided"], scores[n], over=over).percent for n in list(scores)[1:4]}
gains["(d), good map"] = wl.skill(good["guided"], good["d"], over=over).percent

# %% tags=["hide-input"]
rows = pd.DataFrame({"CRPS (m/s)": summary.crps, "coverage (%)": 100 * summary.coverage})
rows["guided's gain (%), 95% interval"] = pd.Series(gains).map(in_brief)
caption = """Scores at hidden stations, and the coverage of the 90% interval. Each gain is that of
guided kriging over the row's method, with the poor map unless the row has the good one."""
table(rows, REAL, caption, {"coverage (%)": 1}, number="13.1")

# %% [markdown]
# With the poor map, guided kriging scores about 9% better than the paper's model (d) (Table 13.1).
# Our aim was 8%, and the interval reaches well below that. But the height regression gets two
# thirds of the way there, and guided kriging is only about 3% ahead of it. That lead is small,
# but its interval lies above zero. Most of the gain thus comes from reading the forecast and the
# height at all, and the lesser part from the daily fits and the kriging.
#
# With the good map, guiding gains about 1%, which could be chance. With either map the guided
# coverage is within a point of 90%.
#
# These intervals allow for other weather and other stations. They do not allow for our having
# chosen the recipe at these very stations, so in another country the gain may be less.
#
# Does the poor map still help? A `Drift` names the terms, with `ensemble` for $f$. Here are the
# recipe's terms without $\bar w$, under model (a), which needs no map. `guided_gusts` kriges the
# same hidden stations with any model and drift.

# %%
no_map = Drift(mu=["ensemble", "ensemble*rise"], log_sigma=["rise"])
without_map = wl.score(guided_gusts("model", "a", no_map))
print(f"no map at all: CRPS {without_map.crps.mean():.3f} m/s")

# %% [markdown]
# That is as good as the recipe with the poor map. So if you have no wind atlas, use model (a) with
# the drift, and do not trouble to make a map from the model.
#
# ## Where it breaks
#
# **The gain is uneven.** Figure 13.2 shows it station by station.

# %%
by_station = (poor["d"].crps - poor["guided"].crps).mean(["init_time", "lead"])
covered = 100 * poor["guided"].covered.mean(["init_time", "lead"])

# %% tags=["hide-input"]
figure, maps = plots.map_axes(gusts, columns=2, width=5.6)
dots = plots.station_map(maps[0], by_station, cmap="RdBu", vmin=-0.8, vmax=0.8, s=24)
plots.colour_bar(dots, maps[0], "CRPS of (d) − guided (m/s)", extend="max")
dots = plots.station_map(maps[1], covered, cmap="PuOr", vmin=80, vmax=100, s=24)
plots.colour_bar(dots, maps[1], "90% interval covers (%)", extend="min", ticks=[80, 90, 100])
caption = "With the poor map: each station's gain (left), and its guided coverage (right)."
alt = "Two maps. The large gains are on summits and coasts. Coverage is lowest on summits."
show(figure, REAL, caption, alt, number="13.2")

# %% [markdown]
# Five stations, four of them summits, supply over two fifths of the gain, and more than a third of
# the stations lose. That is why an interval must resample stations. On the summits the 90% interval
# covers less than 85% of the observations.
#
# **A coefficient needs stations that show it.** If none of them stands on a hill, the coefficient
# of $f r$ is a guess, and a summit multiplies that guess by a large number. Let us forecast the
# Brocken from the flat stations alone.

# %%
from_flat = wl.interpolate(today.isel(station=r < 20), summit, "c", drift="forecast")
print(f"mu {from_flat.mu.item():.1f} m/s, kriging sd {from_flat.kriging_sd.item():.1f} m/s")

# %% [markdown]
# This forecast is useless, and its huge kriging standard deviation says so. The kriged
# $\log\sigma$ has no such error bar, so the library holds that field's terms within their range at
# the stations. It also wants five stations for each coefficient, and warns if it must drop a term.
#
# **The model may have nothing to add.** Our gusts' model is a reanalysis, which has seen the day's
# weather and puts its fronts in about the right place. A true forecast does that less well, and we
# have no real ensemble with coordinates to try. `study_scores` tries the simulated study instead,
# at one lead time, on every second day and in two samples of hidden stations.

# %%
study = load_study()
ours = study_scores(study)
study_gains = {}
for name in "cd":
    study_gains[name] = wl.skill(ours["guided"], ours[name], block=None, over=over).percent

# %% tags=["hide-input"]
rows = pd.DataFrame({"CRPS (m/s)": wl.summarise(ours).crps})
rows["guided's gain (%), 95% interval"] = pd.Series(study_gains).map(in_brief)
rows = rows.rename({"c": "(c)", "d": "(d)"})
caption = "Scores at the study's hidden stations, and the gain of guided kriging over each model."
table(rows, study.origin, caption, number="13.2")

# %% [markdown]
# In Table 13.2 guiding shows no clear gain. The simulation has a good atlas and no model heights, which
# leaves the drift little to add.
#
# ## What to take away
#
# - An external drift makes the kriging weights reproduce quantities that are known everywhere. The
#   kriging variance then includes our doubt about their coefficients.
# - Without a good map of the mean wind, the forecast and the rise recover much of what the paper's
#   kriging loses. With a good map they change the CRPS little.
# - Five fixed coefficients get most of that gain. [Chapter 14](one_regression.ipynb) follows this
#   hint: it drops the kriging, improves the regression, and does better still.
#
# ## Read next
#
# - [Chilès and Delfiner (2012)](../book/reference/bibliography.md#chiles2012) give the theory of
#   universal kriging and of external drifts.
# - [Hengl et al. (2007)](../book/reference/bibliography.md#hengl2007) present the same predictor as
#   *regression-kriging*, with case studies.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# Equation (13.2) never mentions the coefficients $\beta$ of equation (13.1). Solve it again with the
# stations' $\mu$, followed by four zeros, on the right. The last four entries of the solution are
# the estimates of $\beta$. By how much does 100 m of rise raise the slope on the forecast?

# %% tags=["solution"]
beta = np.linalg.solve(bordered, np.append(mu[keep], np.zeros(4)))[-4:]
slope = beta[1] + beta[3] * w.mean()
print(f"slope at the average mean wind: {slope:.2f}; per 100 m of rise: {100 * beta[2]:+.2f}")

# %% [markdown] tags=["solution"]
# This is *generalised least squares*: a regression that allows for correlated residuals, so that
# a cluster of stations counts for less than as many scattered ones.

# %% [markdown] tags=["exercise"]
# Were the limits on the rise worth having? Hide the Zugspitze (`"05792"`) from `forecast`, and
# krige it with `no_map`. Then add `difference` to the data, and use it in place of `rise`.

# %% tags=["solution"]
known = forecast.assign(difference=difference)
others, zugspitze = known.drop_sel(station="05792"), known.sel(station=["05792"])
no_limits = Drift(mu=["ensemble", "ensemble*difference"], log_sigma=["difference"])
errors = {}
for name, drift in {"rise": no_map, "difference": no_limits}.items():
    kriged = wl.interpolate(others, zugspitze, "a", drift=drift)
    errors[name] = kriged.mu - zugspitze.mu
    print(f"{name}: mean error of mu {errors[name].mean():+.1f} m/s")

# %% [markdown] tags=["solution"]
# The Zugspitze stands more than twice as far above the model's ground as any other station. A
# straight line must be extrapolated to it, and overshoots.
