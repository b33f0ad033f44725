# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fitting the forecast
#
# We know [what is wrong with the ensemble](data.ipynb), and we have
# [distributions and a score](distributions.ipynb) to describe something better. How do we get from
# today's members to today's $\mu$ and $\sigma$, with only a few weeks of data to learn from? The
# answer is a regression known as *ensemble model output statistics*, or EMOS. This chapter follows
# Section 3.2 of [the paper](../book/reference/bibliography.md#scheuerer2015).
#
# **You will learn**
#
# - how to fit a forecast distribution by minimising the CRPS, both steps by hand;
# - why some coefficients belong to a station and others to the whole network;
# - what each of them learns, and when the fit goes wrong.

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import minimize

import wind_lib as wl
from wind_book import cached, interactive, load_study, plain, say, show, table
from wind_book.evidence import block_length
from wind_book.page import in_brief
from wind_kit import plots
from wind_lib import emos

plots.use_style()

# %% [markdown]
# ## Too many coefficients
#
# EMOS was introduced by [Gneiting et al. (2005)](../book/reference/bibliography.md#gneiting2005).
# It makes the centre of the distribution a linear function of the members $f_k$, and its variance a
# linear function of their variance $S^2$ (the paper's eqs. 1–3):
#
# $$
# \begin{aligned}
# \mu &= a + b_1 f_1 + \dots + b_m f_m, \\
# \sigma^2 &= c + d\,S^2.
# \end{aligned} \tag{4.1}
# $$
#
# Ordinary regression has one variance for all cases. Here it changes from case to case, so EMOS is
# also called *nonhomogeneous regression*. Its best-known rival, *Bayesian model averaging*
# ([Raftery et al., 2005](../book/reference/bibliography.md#raftery2005)), gives each member a
# distribution and mixes them. [Sloughter et al. (2010)](../book/reference/bibliography.md#sloughter2010)
# do that for wind speed with gamma distributions, which is why the paper tries the gamma too.
# [Chapter 18](rivals.ipynb) writes out that rival and five others, and lets them compete.
#
# With 20 members, equation (4.1) has 23 coefficients. Each station needs its own, because biases
# are local. And they must come from recent days, because errors change with the season. But 23
# coefficients fitted to 70 cases would follow the accidents of those days, and forecast new days
# badly. That is *overfitting*.
#
# The way out, which the paper takes from
# [Scheuerer and Büermann (2014)](../book/reference/bibliography.md#scheuerer2014), is to ask which
# faults are local. A hill that is missing from the weather model biases one station's forecast. A
# poor driving model makes its members worse at every station. So for station $s$ we write (the
# paper's eq. 4)
#
# $$
# \begin{aligned}
# \mu_s &= a_s + b_s \sum_{k=1}^m w_k f_{sk}, \\
# \sigma_s^2 &= c\,\xi_s^2 + d\,S_s^2.
# \end{aligned} \tag{4.2}
# $$
#
# Three coefficients are **local**. The intercept $a_s$ and the slope $b_s \ge 0$ shift and stretch
# the forecast, and $\xi_s > 0$ is the usual size of the station's error. The others are **shared**
# by all stations. The weights $w_k \ge 0$ sum to one, and $c > 0$ and $d \ge 0$ mix the usual error
# with today's spread.
#
# The fit takes two steps. **Step 1** sets equal weights, $c = 1$ and $d = 0$. What remains is the
# *simplified model* (the paper's eq. 5), with the ensemble mean $f_{s\star}$ as its only input:
#
# $$
# \mu_s = a_s + b_s f_{s\star}, \qquad \sigma_s = \xi_s. \tag{4.3}
# $$
#
# Each station fits these three numbers by itself. **Step 2** freezes them, pools the cases of all
# stations, and fits $w$, $c$ and $d$. The result is the *full model*. All this is the same for the
# three families, except that the gamma also needs $a_s > 0$, to keep its mean positive.
#
# ## The training window
#
# The cases that we learn from form the *window*: the last 70 calendar days, at the same lead time.
# It rolls forward, and every day gets a new fit. A case may enter only if its observation had been
# made when the forecast was issued. At a lead time of 18 hours that admits yesterday's run; at 48
# hours it does not. A station that lacks more than a third of its window gets no forecast that day.

# %%
study = load_study()
data, day, window = study.data.sel(lead=[study.lead]), study.day, study.window

newest = day - pd.Timedelta(days=max(1, np.ceil(study.lead / 24)))
oldest = newest - pd.Timedelta(days=window - 1)
past = data.sel(init_time=slice(oldest, newest), lead=study.lead)

pairs = (past.ensemble.mean("member") + past.obs).count("init_time")
past = past.sel(station=pairs >= 2 * window / 3)

# %% [markdown]
# We follow one `station`, the Zugspitze, where the model is much too calm. Its window gives us
# pairs of an ensemble mean `f` and an observation `y`.

# %%
ordinary, underforecast, windy = study.featured  # three station ids; try the others
station = underforecast if underforecast in past.station else past.station.values[0]

here = past.sel(station=station)
name = here["name"].item()
f, y = pd.DataFrame({"f": here.ensemble.mean("member"), "y": here.obs}).dropna().to_numpy().T

# %%
say(f"For the run of {day.day} {day:%B %Y}, {plain(name)} has {y.size} pairs.")

# %% [markdown]
# ## Step 1 by hand
#
# Any three numbers $(a, b, \xi)$ turn each day of the window into a forecast, which we can score
# against that day's observation. Try it in Figure 4.1: move $a$ and $b$ until the line runs through
# the dots, then $\xi$ until the band holds about nine in ten. How close to the lowest mean CRPS can
# you get?

# %% tags=["hide-input"]
interactive.fit_by_eye(f, y, study.origin, about=f"The window at {plain(name)}.", number="4.1")

# %% [markdown]
# You have just been solving
#
# $$
# \min_{a,\,b,\,\xi}\; \frac{1}{n} \sum_{i=1}^n \mathrm{CRPS}(F_i, y_i), \tag{4.4}
# $$
#
# where $F_i$ is the truncated logistic distribution with $\mu = a + b f_{\star i}$ and
# $\sigma = \xi$. It is like least squares, but its measure of misfit judges the width of the
# forecast along with its centre.
#
# No formula gives the minimum, so the computer must search too. The paper uses L-BFGS-B
# ([Byrd et al., 1995](../book/reference/bibliography.md#byrd1995)), which walks downhill, learns
# the curvature of the surface from the slopes that it meets, and stays within bounds. We start it
# from $a = 0$ and $b = 1$, which is to trust the weather model.


# %%
def mean_crps(coefficients):
    a, b, xi = coefficients
    return wl.TruncatedLogistic(a + b * f, xi).crps(y).mean()


start = [0.0, 1.0, 1.0]
bounds = [(None, None), (0, None), (0.01, None)]  # for a, b and xi
step_1 = minimize(mean_crps, start, method="L-BFGS-B", bounds=bounds, tol=1e-12)
a, b, xi = step_1.x

# %% tags=["hide-input"]
figure, panel = plt.subplots(figsize=(5.5, 3.3))
intercepts = np.linspace(min(a, 0) - 2, max(a, 0) + 2, 60)
slopes = np.linspace(max(0, min(b, 1) - 0.5), max(b, 1) + 0.5, 60)
surface = wl.TruncatedLogistic(intercepts[:, None] + slopes[:, None, None] * f, xi).crps(y)
levels = np.round(step_1.fun * np.array([1.05, 1.25, 1.6, 2.2, 3, 4]), 3)
panel.clabel(panel.contour(intercepts, slopes, surface.mean(-1), levels, colors="C0"), fmt="%.2f")
panel.plot(0, 1, "o", color="C1", label="start")
panel.plot(a, b, "*", color="C1", markersize=10, label="minimum")
panel.set(xlabel="intercept a (m/s)", ylabel="slope b")
figure.legend(loc="outside upper center", ncols=2)
show(
    figure,
    study.origin,
    "The mean CRPS (m/s) on the window, with ξ held at its fitted value.",
    alt="Contours of the score around its minimum, which form a slanting valley.",
    number="4.2",
)

# %% [markdown]
# In Figure 4.2 the minimum lies in a slanting valley: a larger intercept with a smaller slope fits
# nearly as well. So $a$ and $b$ are each less certain than the $\mu$ that they give together.
# Remember that when we [choose what to interpolate](gridding.ipynb).
#
# A year of forecasts needs this fit hundreds of thousands of times. The library's `fit_local`
# therefore solves thousands at once, by Newton's method with exact derivatives.

# %%
fit = emos.fit_local(f, y, "truncated-logistic")

# %% tags=["hide-input"]
rows = {"start": start, "by hand": step_1.x, "library": [fit.a, fit.b, fit.xi]}
rows = {label: [*map(float, x), mean_crps(x)] for label, x in rows.items()}
first = pd.DataFrame(rows, index=["a (m/s)", "b", "ξ (m/s)", "mean CRPS (m/s)"]).T
table(first, study.origin, "Step 1, and its score on the window.", number="4.1")

# %% [markdown]
# The two searches in Table 4.1 end at the same place. The fit doubles the model's wind and adds
# about 1 m/s, which cuts the score to less than a quarter of where it started.
#
# ## Step 2 by hand
#
# Step 2 needs step 1 at every station, which `fit_local` does in one call. We then lay the complete
# cases of all stations end to end, each with the frozen coefficients of its station.

# %%
local = emos.fit_local(past.ensemble.mean("member"), past.obs)

complete = (past.ensemble.notnull().all("member") & past.obs.notnull()).values  # (day, station)
members, observed = past.ensemble.values[complete], past.obs.values[complete]
s = np.nonzero(complete)[1]  # the station of each case
a_s, b_s, xi_s, S2 = local.a[s], local.b[s], local.xi[s], members.var(axis=1)
print("cases and members:", members.shape)

# %% [markdown]
# The objective is equation (4.4) again, now with the $\mu$ and $\sigma$ of equation (4.2). L-BFGS-B
# can keep a number positive, but it cannot hold a sum at one. So we let it search over unscaled
# weights, and divide them by their sum. It starts from the simplified model.


# %%
def pooled_crps(coefficients):
    c, d, w = coefficients[0], coefficients[1], coefficients[2:]
    mu = a_s + b_s * (members @ w / w.sum())
    return wl.TruncatedLogistic(mu, np.sqrt(c * xi_s**2 + d * S2)).crps(observed).mean()


m = members.shape[1]
simplified = np.array([1, 0] + [1] * m)  # c, d and equal weights
limits = [(1e-6, None), (0, None)] + [(1e-9, None)] * m
step_2 = minimize(pooled_crps, simplified, method="L-BFGS-B", bounds=limits, tol=1e-11)

shared = emos.fit_pooled(past.ensemble, past.obs, local)  # the library's step 2

# %% tags=["hide-input"]
library = np.array([shared.c, shared.d, *shared.weights])
rows = {"start": simplified, "by hand": step_2.x, "library": library}
rows = {label: [*x[:2], max(x[2:]) / sum(x[2:]), pooled_crps(x)] for label, x in rows.items()}
second = pd.DataFrame(rows, index=["c", "d", "largest weight", "mean CRPS (m/s)"]).T
caption = "Step 2, and its score on the window."
decimals = dict(zip(second, [2, 2, 2, 4], strict=True))
table(second, study.origin, caption, decimals, number="4.2")

# %% [markdown]
# The library reaches the same minimum as our search (Table 4.2). It lowers $c$ below 1 and gives
# $d$ a positive value, so the width of a forecast now responds to the day's spread. The gain on the
# window is only about a third of one per cent.
#
# Equation (4.2) now turns today's members into today's forecast. `wl.calibrate` does all that we
# have done, for every run, lead time and station.

# %%
today = data.ensemble.sel(init_time=day, lead=study.lead, station=station).values
c, d, w = step_2.x[0], step_2.x[1], step_2.x[2:]
mu, sigma = a + b * today @ w / w.sum(), np.sqrt(c * xi**2 + d * today.var())

forecast = wl.calibrate(data, window=window, start=day, end=day).sel(station=station).squeeze()
print(f"raw:     mean {today.mean():.2f}, spread {today.std():.2f} m/s")
print(f"by hand: μ {mu:.2f}, σ {sigma:.2f} m/s")
print(f"library: μ {forecast.mu:.2f}, σ {forecast.sigma:.2f} m/s")

# %% [markdown]
# ## What the shared coefficients learn
#
# One day's coefficients may be an accident. `study.forecast()` calls `wl.calibrate` for the *test
# period*, the study's later year, and stores the result. Figure 4.3 shows its weights at our lead
# time.

# %%
full = study.forecast().sel(lead=study.lead)

# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2, width_ratios=[3, 1], sharey=True, figsize=(6.4, 4))
numbers, days = np.arange(1, m + 1), full.init_time.values
edges = np.append(days, days[-1] + np.timedelta64(1, "D")), np.arange(m + 1) + 0.5
cells = left.pcolormesh(*edges, full.weight.transpose("member", ...), cmap="Blues", vmin=0)
left.set(ylabel="member", yticks=numbers[:: 1 + m // 5], ylim=(m + 0.5, 0.5))
figure.colorbar(cells, label="weight", location="bottom", aspect=30, ticks=plt.MaxNLocator(5))
right.barh(numbers, full.weight.mean("init_time"))
right.axvline(1 / m, color="black", linestyle="--", linewidth=0.9)
right.set_xlabel("mean weight")
show(
    figure,
    study.origin,
    "The weights of each day's fit, and their means. The dashed line marks equal weights.",
    alt="A heat map of weight by member and date, beside a bar for each member's mean.",
    number="4.3",
)

# %% [markdown]
# Members 1 to 5 get about two fifths of the weight. They share the driving model that the
# simulation makes the most accurate, so the fit has found something true. But do not read single
# weights as marks for quality. Members resemble each other, and a good one gets nothing if its near
# twin fits slightly better; on a typical day several get no weight at all. Nor do the streaks prove
# a lasting merit, since two successive windows share all their days but one.
#
# Does step 2 pay? On its own window it must, because it starts from the simplified model and only
# goes downhill. The fair test is on the days that it forecast. We can also try its two halves
# apart, by mixing the $\mu$ of one model with the $\sigma$ of the other. `wl.compare` gives the
# change in mean CRPS with a 95% interval, which
# [the chapter on verification](verification_stations.ipynb) explains. It resamples days in blocks,
# whose length comes from `block_length`.

# %%
simple = study.forecast(simplified=True).sel(lead=study.lead)
variants = {
    "weights only": full.assign(sigma=simple.sigma),
    "spread only": full.assign(mu=simple.mu),
    "both: the full model": full,
}
baseline = wl.score(simple)
block = block_length(baseline.crps)
changes = {label: wl.compare(wl.score(v), baseline, block) for label, v in variants.items()}

# %% tags=["hide-input"]
rows = pd.Series({label: in_brief(x, 4) for label, x in changes.items()})
caption = f"The change in mean CRPS (m/s) from the simplified model's {baseline.crps.mean():.3f}."
table(rows.to_frame("change (95% interval)"), study.origin, caption, number="4.3")

# %% [markdown]
# In Table 4.3 a negative change is a gain. Using the spread helps, while weighting the members has
# no clear effect. Together they gain about 0.2%. The weights lower the score on their window but
# not on new days, so even the pooled step overfits. It has many cases, but all the stations of one
# day share its weather, so there are only 70 weather situations from which to rank 20 members.
# [Chapter 17](your_own.ipynb) tries fewer weights, each shared by a group of members.
#
# ## Why not one fit for all?
#
# A *regional* fit gives every station the same coefficients. It has plenty of data, and it applies
# at any point of the map with no interpolation.
# [Thorarinsdottir and Gneiting (2010)](../book/reference/bibliography.md#thorarinsdottir2010) tried
# both kinds, and the paper builds on their finding that local fits do better. Table 4.4 compares
# them on the first two months of the test period. `cached` calls a function and stores its result.

# %%
period = {"start": study.start, "end": study.start + pd.Timedelta(days=59)}
regional = cached(wl.calibrate, data, window=window, regional=True, **period)
rivals = {"raw": data.sel(init_time=regional.init_time), "regional": regional, "local": full}
scores = {label: wl.score(rival).squeeze(drop=True) for label, rival in rivals.items()}

# %% tags=["hide-input"]
by_station = wl.summarise(scores, by="station").crps.unstack("method")[list(scores)]
contest = by_station.reindex(list(study.featured)).rename(study.featured).rename_axis(columns=None)
contest.loc["all stations"] = wl.summarise(scores).crps
table(contest, study.origin, "Mean CRPS (m/s) on the same cases.", number="4.4")

# %% [markdown]
# The local fit scores about a quarter less than the regional one, and at the Zugspitze about two
# thirds less. A regional fit can widen its forecasts to cover the local biases, but it cannot
# remove them. We built those biases into the simulation, so this illustrates the argument and does
# not test it. The price of a local fit is that it exists only where there is a station.
#
# ## Where it breaks
#
# The method assumes that today is like the window. Suppose that somebody moves our station's mast
# to a sheltered spot on the first day of the test period, and it reads 40% less from then on. We
# compare its forecasts with those of a station that had always been sheltered.

# %%
one = data.sel(station=[station])
sheltered = one.assign(obs=0.6 * one.obs)
moved = one.assign(obs=one.obs.where(one.init_time < study.start, sheltered.obs))

span = {"start": study.start, "end": study.start + pd.Timedelta(days=window + 30)}
misled, informed = (
    wl.calibrate(x, window=window, simplified=True, **span) for x in (moved, sheltered)
)
excess = (misled.mu - informed.mu).squeeze()

# %% tags=["hide-input"]
figure, panel = plt.subplots(figsize=(6, 2.8))
panel.plot((excess.get_index("init_time") - study.start).days, excess, "o", markersize=3)
panel.axhline(0, color="black", linewidth=0.8)
panel.axvline(window, color="0.4", linestyle=":")
panel.set(xlabel="days since the mast was moved", ylabel="excess in μ (m/s)")
show(
    figure,
    f"{study.origin}, altered on purpose",
    "The forecast after a move. From the dotted line on, the window holds only the new site.",
    alt="The excess in the forecast's centre falls from several m/s to zero.",
    number="4.4",
)

# %% [markdown]
# In Figure 4.4 the forecast is too windy for weeks, and recovers only as the old days leave the
# window. The same happens when the weather model is upgraded and, more gently, whenever the season
# turns. A shorter window would adapt sooner but give noisier coefficients.
# [A longer memory](long_memory.ipynb) looks for a way out of that dilemma.
#
# Some windows have nothing to teach, and a bare optimiser can run away on them. A stuck sensor, for
# one, rewards $\xi \to 0$. The library keeps the coefficients finite and raises a *flag*
# (Table 4.5).

# %%
spoilt = {
    "as observed": (f, y),
    "stuck sensor": (f, np.full_like(y, 3.0)),
    "mostly calms": (f, np.where(y <= np.quantile(y, 0.6), 0, y)),
    "constant forecast": (np.full_like(f, 5.0), y),
    "forecast upside down": (f.max() - f, y),
}
fits = {label: emos.fit_local(*pair) for label, pair in spoilt.items()}

# %% tags=["hide-input"]
rows = {label: (x.a, x.b, x.xi, wl.Flag(x.flag).label) for label, x in fits.items()}
flags = pd.DataFrame(rows, index=["a (m/s)", "b", "ξ (m/s)", "flag"]).T
origin = f"{study.origin}, altered on purpose"
table(flags, origin, "Step 1 on spoilt copies of our window.", decimals=2, number="4.5")

# %% [markdown]
# Where the forecast says nothing, the fit sets $b = 0$ and falls back on the station's recent
# climate. A fit flagged as stuck or calm describes a sensor more than the weather. It still
# forecasts its own station, but the library keeps it out of step 2 and out of the interpolation.
# Before any fit, `wl.calibrate` also screens out wild reports and those of a failed anemometer. The
# paper does not discuss such cases, so [these rules are ours](../book/reference/choices.md).
#
# ## What to take away
#
# - EMOS is a regression for a whole distribution, fitted by minimising the CRPS on recent days.
# - Three local coefficients correct each station. The weights, $c$ and $d$ are shared, because one
#   station has too few cases to fit them.
# - More coefficients always fit the window better. Only new days can show whether they help.
# - A rolling window needs its whole length to absorb a change.
#
# In [Lab 3](lab3_fitting.ipynb) you write both steps yourself.
#
# ## Read next
#
# - [Gneiting et al. (2005)](../book/reference/bibliography.md#gneiting2005) introduce EMOS and
#   minimum-CRPS estimation.
# - [Thorarinsdottir and Gneiting (2010)](../book/reference/bibliography.md#thorarinsdottir2010)
#   adapt it to wind speed.
# - [Scheuerer and Büermann (2014)](../book/reference/bibliography.md#scheuerer2014) split the
#   coefficients into local and shared ones, for temperature.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# Fit our station's window by maximum likelihood: minimise the mean of $-\log p_i(y_i)$, where $p_i$
# is the forecast density. How different are the coefficients? Which fit scores the better CRPS?


# %% tags=["solution"]
def log_score(coefficients):
    a, b, xi = coefficients
    return -np.log(wl.TruncatedLogistic(a + b * f, xi).pdf(y) + 1e-300).mean()


likeliest = minimize(log_score, step_1.x, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
for label, x in {"minimum CRPS": step_1.x, "maximum likelihood": likeliest}.items():
    print("{}: a {:.2f}, b {:.2f}, xi {:.2f}; CRPS {:.4f}".format(label, *x, mean_crps(x)))

# %% [markdown] tags=["solution"]
# The two fits nearly coincide. On the window, the minimum-CRPS fit cannot lose. If the family is
# right, both methods aim at the same coefficients. They part when some cases lie far out, to which
# the likelihood reacts more.

# %% [markdown] tags=["exercise"]
# See overfitting happen. At our station, fit the $\mu$ of equation (4.1) to the window by least
# squares, with a coefficient for each member. Compare it with a line in the ensemble mean, on the
# window and on the following month.

# %% tags=["solution"]
month = data.sel(init_time=slice(day, day + pd.Timedelta(days=30)), lead=study.lead)
old, new = (x.sel(station=station).dropna("init_time") for x in (past, month))
rmse = {}
for label, mixing in {"ensemble mean": np.full((m, 1), 1 / m), "every member": np.eye(m)}.items():
    X, X_new = (np.insert(x.ensemble.values @ mixing, 0, 1, axis=1) for x in (old, new))
    beta = np.linalg.lstsq(X, old.obs.values)[0]
    rmse[label] = [np.sqrt(np.mean(e**2)) for e in (X @ beta - old.obs, X_new @ beta - new.obs)]
    print("{}: error {:.2f} m/s on the window, {:.2f} afterwards".format(label, *rmse[label]))

# %% [markdown] tags=["solution"]
# A coefficient for each member gives the smaller error on the window, and the larger one
# afterwards.
