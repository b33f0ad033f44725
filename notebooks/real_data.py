# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   real_data:
#   - rea6-gusts
#   - cosmo-de-eps-sample
#   - mogreps-uk
# ---

# %% [markdown]
# # Does it work on real data?
#
# The paper's forecasts and observations are not public, and a simulation can only contain what its
# authors thought of. So this chapter tries the method on real data that are public, and small
# enough for a book to download. None of them is the paper's data set, and each can answer only
# part of the question.
#
# | data | what it has | what it can tell us |
# | --- | --- | --- |
# | German gusts | many stations and years, but one member | whether calibration and kriging work |
# | a COSMO-DE-EPS sample | the paper's ensemble, but no places | whether the second step helps |
# | MOGREPS-UK | a fit by operational software | whether we find the minimum |
#
# **You will learn**
#
# - how much local calibration gains on real observations, and how much of that survives kriging;
# - why the answer depends on where the mean wind comes from;
# - why the kriged intervals come out too wide, and what narrowing them costs;
# - how to check an implementation against somebody else's.

# %% tags=["hide-cell"]
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import wind_lib as wl
from wind_book import (
    REAL,
    cached,
    gusts_left_out,
    gusts_with_mean_wind,
    rivals,
    show,
    table,
)
from wind_book.page import in_brief, show_code
from wind_kit import datasets, plots
from wind_lib import emos
from wind_lib.distributions import FAMILIES
from wind_lib.geometry import COSMO_DE
from wind_lib.scores import ensemble_crps

plots.use_style()

# %% [markdown]
# ## Eighteen summers of gusts
#
# The German weather service, DWD, records gusts at its stations. It also ran a weather model over
# the past, steered by observations: the *reanalysis* COSMO-REA6
# ([Bollmeyer et al., 2015](../book/reference/bibliography.md#bollmeyer2015)).
# [Ertz and Friederichs (2025)](../book/reference/bibliography.md#ertz2025) paired the two for their
# own study of post-processing, and published the pairs. For each afternoon (13–18 UTC) from May to
# October we have the strongest observed gust, and the model's value in the nearest cell.

# %%
gusts = datasets.rea6_gusts()
bias = (gusts.ensemble.mean("member") - gusts.obs).mean(["init_time", "lead"])

# %% tags=["hide-input"]
figure, (left, right) = plots.map_axes(gusts, columns=2, width=6.2)
dots = plots.station_map(left, gusts.obs.mean(["init_time", "lead"]), s=32)
plots.colour_bar(dots, left, "mean observed gust (m/s)")
dots = plots.station_map(right, bias, cmap="RdBu_r", vmin=-3, vmax=3, s=32)
plots.colour_bar(dots, right, "model − observed (m/s)", extend="both")
caption = f"""The gust climate and the model's bias, over {gusts.init_time.size:,} days of 2001–2018
at {gusts.station.size} stations."""
show(figure, REAL, caption, "Two maps: the mean gust, and the model's bias.", number="9.1")

# %% [markdown]
# Keep in mind what these data are not. They are gusts, not the paper's ten-minute means, so speeds
# and scores are larger. (A *gust factor*, the ratio of the two, is one way to derive gust warnings
# from the mean wind.) The model has **one member**, so there is no spread and nothing to weight.
# And a reanalysis is not a forecast: it has already seen the day's weather. What it shares with a
# forecast is the fault that the method is meant to cure, a model landscape that is smoother than
# the real one. In Figure 9.1 the model is slightly too windy at many lowland stations, and over
# 4 m/s too calm on the summit of the Brocken.
#
# ## Calibration at the stations
#
# Each day, each station fits a truncated logistic distribution with $\mu = a + b f$ and
# $\sigma = \xi$ to its last 70 days, where $f$ is the model's gust. With one member, this
# simplified model is all there is to fit. We score 2013–2018 by the CRPS, and keep the earlier
# years for whatever must be fitted or chosen beforehand.
#
# The raw value is too weak a rival. Its CRPS is its absolute error, which almost any spread would
# lower. So we add three simple forecasts that a sensible user might try first:
#
# - a **constant spread** around the model's value: $\mu = f$, with one fitted $\sigma$;
# - a **regional** fit: the same $a$, $b$ and $\sigma$ for the whole country, from the last 70 days;
# - a **height regression** with five fixed coefficients, in which $r$ is the station's rise above
#   the model's terrain, counted from 0 to 500 m:
#
# $$
# \mu = \beta_1 + \beta_2 f + \beta_3 f r, \qquad \log \sigma = \beta_4 + \beta_5 r. \tag{9.1}
# $$
#
# The module `rivals` fits the constant spread and equation (9.1) by minimum CRPS, like this:

# %% tags=["hide-input"]
show_code(rivals, "height_regression", "fit_once")

# %% [markdown]
# Its `gust_rivals` does so on the earlier years, and on other stations than the one forecast.

# %%
years = slice("2013", "2018")
forecasts = {"raw": gusts, **rivals.gust_rivals()}
forecasts["regional"] = cached(wl.calibrate, gusts, simplified=True, regional=True, start="2013")
forecasts["local"] = cached(wl.calibrate, gusts, simplified=True)

at_stations = {name: wl.score(f.sel(init_time=years)) for name, f in forecasts.items()}
summary = wl.summarise(at_stations)

# %% tags=["hide-input"]
HEADINGS = {"crps": "CRPS (m/s)", "coverage": "90% interval covers", "width": "its width (m/s)"}
caption = f"""Scores on the same {summary.cases.iloc[0]:,} cases. A fit needs two thirds of its
window, so each year's forecasts begin in summer."""
table(summary[list(HEADINGS)].rename(columns=HEADINGS), REAL, caption, number="9.1")

# %% [markdown]
# In Table 9.1 the local fit lowers the raw CRPS by over a third. But most of that comes from
# issuing a distribution at all. Against the strongest simple rival, the height regression, the gain
# is about 7%. The local 90% intervals cover a little less than they promise, because they treat
# coefficients from 70 noisy days as if they were exact.
#
# Are 70 days the right window? Some of the paper's scores worsen again at 80 days, which
# [our simulation cannot show](verification_stations.ipynb#how-long-a-window). Here is the *gain* of
# 70 days over two other windows: the percentage of their CRPS that it saves, with a 95% interval
# over days and stations, which `in_brief` spells out.


# %%
def gain(scores, rival):
    return wl.skill(scores, rival, over=["init_time", "station"]).percent


over_window = {}
for days in [30, 120]:
    other = cached(wl.calibrate, gusts, window=days, simplified=True, start="2013", end="2018")
    over_window[days] = gain(at_stations["local"], wl.score(other))
    print(f"over {days} days: {in_brief(over_window[days])}")

# %% [markdown]
# Thirty days are too few. The estimate also favours 70 over 120, but its interval
# includes zero. Only late summer and autumn have a window that long, and never one that reaches
# into winter.
#
# ## Where nobody observes
#
# Local coefficients exist only at stations. To test the kriging that carries them elsewhere, we use
# five-fold [cross-validation](verification_elsewhere.ipynb): we deal the stations into five groups,
# or *folds*, and hide one fold at a time. `gusts_left_out` does so with `wl.leave_stations_out`.
#
# Models (a) and (b) know only distances. Models (c) and (d) also need the long-term mean wind at
# every place, which the paper takes from a wind atlas. We have no atlas of gusts, so we try two
# stand-ins, both averaged over 2001–2010:
#
# - the **observed** mean is a good map, and a flattering one: it comes from the hidden station's
#   own past, which no grid point has;
# - the **model's** mean is a poor map. Anybody has it, but it knows nothing that the model cannot
#   resolve.

# %%
hidden = {"good map": gusts_left_out("observed", years), "poor map": gusts_left_out("model", years)}
scores = {}
for kind, kriged in hidden.items():
    scores[kind] = {model: wl.score(kriged[model].swap_dims(site="station")) for model in "abcd"}
    scores[kind] |= at_stations

PAIRS = [("b", "a"), ("c", "a"), ("d", "c"), ("d", "regional"), ("d", "height regression")]
gains = {
    kind: {(one, rival): gain(cases[one], cases[rival]) for one, rival in PAIRS}
    for kind, cases in scores.items()
}

# %% tags=["hide-input"]
NAMES = {model: f"({model})" for model in "abcd"}
crps = pd.DataFrame({kind: wl.summarise(cases).crps for kind, cases in scores.items()})
caption = "Mean CRPS (m/s) at hidden stations, on the cases of Table 9.1."
table(crps.loc[list(NAMES)].rename(NAMES), REAL, caption, number="9.2")

gains = pd.DataFrame(gains).loc[PAIRS]
gains.index = [f"({one}) over {NAMES.get(rival, rival)}" for one, rival in PAIRS]
caption = "Gain in CRPS (%), with 95% intervals over days and stations."
table(gains.map(in_brief), REAL, caption, number="9.3")

# %% [markdown]
# With the good map, Table 9.2 has the paper's order, and model (d) comes within 2% of the local
# fit. Table 9.3 shows how sure we can be of each step at other places. Scaling by the mean wind is
# a clear gain. The interval for (d) over (c) ends near zero with either map, so this network can
# hardly say which of the two is better elsewhere.
#
# With the poor map, most of the gain is gone, and (d) scores 6% worse than the height regression,
# which needs no kriging at all. That rival uses the model's value at the place itself, which the
# paper's kriging throws away. [A later chapter](guided_gridding.ipynb) gives the kriging that value.
#
# So the covariance models are no better than the map that they are given, and we would expect a
# real atlas to lie between our two. The paper's atlas was itself made from 218 weather stations. If
# its hidden stations were among them, its Figure 6 is flattered as our good map is. We cannot check
# that.
#
# ### Where it breaks
#
# Figure 9.2 shows what it costs each station to be hidden.

# %%
loss = {
    kind: (cases["d"].crps - cases["local"].crps).mean(["init_time", "lead"])
    for kind, cases in scores.items()
}
summit = gusts.elevation - gusts.model_elevation > 200  # metres above the model's terrain
by_height = {name: scores["poor map"][name] for name in ("d", "regional", "local")}
by_height = {name: cases.assign_coords(summit=summit) for name, cases in by_height.items()}
by_height = wl.summarise(by_height, by="summit").crps.unstack("method")

# %% tags=["hide-input"]
figure, panels = plots.map_axes(gusts, columns=2, width=6.2)
for panel, (kind, lost) in zip(panels, loss.items(), strict=True):
    dots = plots.station_map(panel, lost, cmap="RdBu_r", vmin=-1, vmax=1, s=32)
    panel.set_title(kind)
plots.colour_bar(dots, panels, "CRPS of (d) − CRPS of local fit (m/s)", extend="max", shrink=0.6)
caption = "The loss from kriging, station by station."
show(figure, REAL, caption, "Two maps. With the poor map a few stations are dark.", number="9.2")
places = {True: f"{int(summit.sum())} summits", False: f"{int((~summit).sum())} other stations"}
caption = "Mean CRPS (m/s) with the poor map."
table(by_height.rename(index=places, columns=NAMES), REAL, caption, number="9.4")

# %% [markdown]
# With the good map, kriging beats the station's own fit at about half of the stations, for a
# reason that the next section finds. With the poor map, a few summits and coastal stations
# lose a great deal: nothing that the kriging sees tells it how exposed they are. The regional fit
# fails on the summits too (Table 9.4), so (d) ties with it there, and falls behind it at the
# ordinary stations.
#
# Real records also hold errors. This one has four gusts above 60 m/s, on days when the model has
# less than 16 m/s. They stay in the data, but `wl.calibrate` passes over three of them as too far
# above the forecast. The first exercise shows that a minimum-CRPS fit can bear the fourth.
#
# ## Why the kriged intervals are too wide
#
# At hidden stations, the 90% interval of model (d) covers about 92% of the gusts, and at many
# stations more than 95%. To see why, split the error of the kriged $\hat\mu$ in two. With $\mu$ for
# the station's own fit, there is the *local error* $e = y - \mu$, and the *kriging error*
# $k = \mu - \hat\mu$. Their sum is $y - \hat\mu$, so
#
# $$
# \operatorname{E}(y - \hat\mu)^2
# = \operatorname{E} e^2 + \operatorname{E} k^2 + 2 \operatorname{E} ek . \tag{9.2}
# $$
#
# Equation (6.6) has $\hat\sigma^2$ for the first term, and the kriging variance for the second. It
# leaves out the third, the *cross term*, which is zero if the two errors are independent. A hidden
# station lets us measure all three. We use 2011–2012, which the maps have not seen, and keep the
# later years to test a remedy. `gusts_with_mean_wind` gives the gusts with either map.

# %%
early, errors, terms = {}, {}, {}
for kind, source in {"good map": "observed", "poor map": "model"}.items():
    data = gusts_with_mean_wind(source)
    settings = {"simplified": True, "start": "2011", "end": "2012", "pole": COSMO_DE}
    found = cached(wl.leave_stations_out, data, wl.station_folds(data), "d", **settings)
    own, early[kind] = found["local"], found["d"].dropna("init_time", how="all", subset=["mu"])

    both = own.assign(e=own.obs - own.mu, k=own.mu - early[kind].mu, sigma=early[kind].sigma)
    errors[kind] = cases = both[["e", "k", "sigma"]].to_dataframe()[["e", "k", "sigma"]].dropna()
    e, k = cases.e, cases.k
    parts = {"e²": e**2, "k²": k**2, "2ek": 2 * e * k, "their sum": (e + k) ** 2}
    terms[kind] = pd.DataFrame(parts | {"forecast variance": cases.sigma**2}).mean()

# %% tags=["hide-input"]
terms = pd.DataFrame(terms).T
terms["correlation of e and k"] = [cases.e.corr(cases.k) for cases in errors.values()]
caption = "The means of the terms of equation (9.2), in m²/s², in 2011–2012."
table(terms, REAL, caption, 2, number="9.5")

figure, panel = plt.subplots(figsize=(5.5, 3))
for (kind, cases), style in zip(errors.items(), ["o-", "s--"], strict=True):
    means = cases.groupby(pd.qcut(cases.k, 15), observed=True).mean()
    panel.plot(means.k, means.e, style, label=kind, markersize=4)
panel.axhline(0, color="0.4", linewidth=0.8, label="if they were independent")
panel.set(xlabel="kriging error, k (m/s)", ylabel="mean local error, e (m/s)")
panel.legend()
caption = "The same cases, sorted into 15 equal groups by their kriging error."
show(figure, REAL, caption, "Two falling lines that cross zero in the middle.", number="9.3")

# %% [markdown]
# The cross term in Table 9.5 is far from zero. With the good map it cancels nearly all of
# $\operatorname{E} k^2$, so kriging adds next to no error, and yet the forecast adds its variance.
# Figure 9.3 shows what happens: where the station's own fit lies above the kriged one, the gust
# tends to come in below it. Part of the kriging "error" is a correction.
#
# Suppose that $\mu$ holds some noise $\eta$ that neither the gust nor the neighbours share, as when
# the weather model puts a shower on the wrong cell. Then $e = \varepsilon - \eta$, where
# $\varepsilon$ is the weather that nobody could foresee. Kriging sees only the neighbours, so
# $k = \delta + \eta$, where $\delta$ is its true error. If these three are independent, with mean
# zero,
#
# $$
# \begin{aligned}
# \operatorname{E} ek &= -\operatorname{Var} \eta, \\
# \operatorname{E}(y - \hat\mu)^2 &= \operatorname{Var} \varepsilon + \operatorname{Var} \delta .
# \end{aligned} \tag{9.3}
# $$
#
# The noise is not in the kriged forecast's error at all. But equation (6.6) counts it twice: in
# $\hat\sigma^2$, which was fitted to $e$, and in the nugget of the kriging variance. The second
# exercise asks where the noise comes from.
#
# ### A remedy, and its price
#
# So add only a share $\kappa$ of the kriging variance: $\tilde\sigma^2 = \hat\sigma^2 + \kappa \,
# \sigma_{\hat\mu}^2$. We fit it by minimum CRPS on 2011–2012, and report on 2013–2018. We try one
# $\kappa$ for all cases, and one whose logarithm is linear in the rise $r$ and in $\log \hat\mu$.
# We had seen the later years when we chose these forms, so they are not a fresh test.


# %%
def with_share(kriged, coefficients):
    rise = ((kriged.elevation - kriged.model_elevation) / 500).clip(0, 1)
    predictors = [1, rise, np.log(kriged.mu.clip(0.5) / 8)]
    kappa = np.exp(sum(c * x for c, x in zip(coefficients, predictors, strict=False)))
    variance = kriged.sigma**2 + (kappa - 1) * kriged.kriging_sd**2
    return kriged.assign(sigma=np.sqrt(variance), kappa=kappa + 0 * kriged.mu)


def mean_crps(coefficients, kriged):
    return np.nanmean(wl.distribution(with_share(kriged, coefficients)).crps(kriged.obs))


# %%
fitted, remedied, remedies = {}, {}, {}
for kind, kriged in hidden.items():
    train = early[kind].thin(init_time=2).reset_coords()  # every second day is plenty
    for remedy, count in {"the paper": 0, "one share": 1, "by rise and speed": 3}.items():
        found = np.zeros(count)
        if count:
            found = minimize(mean_crps, found, train, tol=1e-5).x
        fitted[kind, remedy] = found
        later = with_share(kriged["d"].dropna("init_time", how="all", subset=["mu"]), found)
        remedied[kind, remedy] = cases = wl.score(later)
        coverage = cases.covered.mean(["init_time", "lead"])
        remedies[kind, remedy] = {
            "median κ": float(later.kappa.median()),
            "coverage (%)": 100 * float(cases.covered.mean()),
            "stations that cover 85–95% (%)": 100 * float((abs(coverage - 0.9) <= 0.05).mean()),
            "above the 99% quantile (%)": 100 * float((cases.pit > 0.99).sum() / cases.pit.count()),
            "gain in CRPS (%)": gain(cases, remedied[kind, "the paper"]),
        }

# %% tags=["hide-input"]
remedies = pd.DataFrame.from_dict(remedies, "index")
saved = remedies["gain in CRPS (%)"].drop("the paper", level=1).map(in_brief)
rows = remedies.assign(**{"gain in CRPS (%)": saved})
caption = "Model (d) at hidden stations in 2013–2018, with 95% intervals over days and stations."
table(rows, REAL, caption, dict(zip(rows, [2, 0, 0, 1], strict=False)), number="9.6")

# %% [markdown]
# In Table 9.6, one share of about a half brings more stations into the band, while the
# CRPS hardly notices. The price is in the tail. The 99% quantile was already passed too often, and
# now it is passed more often still: the surplus width had partly hidden that the logistic's
# tail is too light for gusts.
#
# Letting $\kappa$ vary lessens that price with the good map, and removes it with the poor one. It
# narrows the forecasts on quiet days in the lowlands, and widens them in strong winds and, with the
# poor map, on the summits. Only then does the CRPS clearly gain. These shares belong to this model
# and network, so the library keeps the paper's equation. It returns `kriging_sd`, with which you
# can fit your own. [Methods without a family](rivals.ipynb#the-league) get this tail about right.
#
# ## The paper's own ensemble
#
# The gusts could not test step 2 of the fit, which weights the members and uses their spread.
# [Schulz and Lerch (2022)](../book/reference/bibliography.md#schulz2022) published a small sample of
# COSMO-DE-EPS, the paper's 20-member ensemble. It holds gusts at ten stations, with training cases
# from 2010–2015 and test cases from 2016. It has no dates and no coordinates, and its authors added
# noise to it. So there is no rolling window and no kriging here: we fit once, on plain arrays.

# %%
train, test = datasets.cosmo_de_eps_sample()
train_mean, test_mean = (emos.ensemble_moments(part.ensemble)[0] for part in (train, test))

tested = {}
for name, family in FAMILIES.items():
    step_1 = emos.fit_local(train_mean, train.obs, name)
    step_2 = emos.fit_pooled(train.ensemble, train.obs, step_1, name)
    tested[name] = {
        "raw": np.nanmean(ensemble_crps(test.ensemble, test.obs)),
        "step 1": np.nanmean(family(*step_1.predict(test_mean)).crps(test.obs)),
        "both steps": np.nanmean(family(*step_2.predict(test.ensemble, step_1)).crps(test.obs)),
    }

# %% tags=["hide-input"]
caption = f"Mean CRPS (m/s) on {int(test.obs.count())} test cases."
table(pd.DataFrame(tested).T, REAL, caption, number="9.7")

# %% [markdown]
# In Table 9.7, step 1 saves about a fifth of the raw score, and step 2 about 0.02 m/s more. That is
# more than the 0.001 to 0.005 m/s of the logistic in the paper's Table 1. But it rests on ten test
# cases a station, and [the scorecard](scorecard.ipynb) cannot tell it from nothing.
#
# ## Against other software
#
# Fast code can be wrong in ways that look plausible. So the project's tests hold our scores on the
# gusts of 2012 to those of a separate, slow implementation of the paper's formulas. Here is a
# second check, against IMPROVER, the Met Office's open-source post-processing system.
#
# IMPROVER's test data hold three days of the 12-member ensemble MOGREPS-UK on a grid, the matching
# analyses, and the coefficients of a regional truncated-normal fit to them. An *analysis* is a
# model's best guess of the weather, not a measurement, and we score on the training days. So this
# says nothing about skill. It asks one thing: given the same model and data, do we reach as low a
# CRPS?
#
# IMPROVER uses the plain ensemble mean, writes $\sigma^2 = \gamma^2 + \delta^2 S^2$, and divides
# $S^2$ by $m - 1$ where the paper divides by $m$. Its coefficients translate into ours.

# %%
uk = datasets.mogreps_uk()
our_fit = emos.fit_regional(uk.ensemble, uk.obs, "truncated-normal", equal_weights=True)

alpha, beta, gamma, delta = uk.improver.values
m = uk.member.size
their_fit = replace(our_fit, a=alpha, b=beta, c=gamma**2, d=delta**2 * m / (m - 1))

# %% tags=["hide-input"]
minima = {}
for name, fit in [("IMPROVER", their_fit), ("this book", our_fit)]:
    score = wl.TruncatedNormal(*fit.predict(uk.ensemble)).crps(uk.obs).mean()
    minima[name] = {"CRPS (m/s)": score} | {symbol: getattr(fit, symbol) for symbol in "abcd"}
minima = pd.DataFrame(minima).T
caption = f"Training CRPS and coefficients on {uk.obs.size:,} cases; $a$ in m/s, $c$ in m²/s²."
table(minima, REAL, caption, {"CRPS (m/s)": 5}, number="9.8")

# %% [markdown]
# The two fits in Table 9.8 agree on the mean, and we reach a slightly lower score. They differ in
# the variance, where IMPROVER's fit has $\gamma \approx 0$. Squaring $\gamma$ keeps the variance
# positive, but it also makes the score flat in $\gamma$ at zero, so a search can come to rest there
# although a larger $c$ is better. A plain bound on $c$ has no such flat spot.
#
# ## What to take away
#
# - Local calibration works on real observations. Measure its gain against a simple forecast with a
#   spread, since any spread beats a single number.
# - The paper's kriging keeps most of that gain if it has a good map of the mean wind. With only the
#   model's own climate, it does no better than five fixed coefficients.
# - Two variances add only if their errors are independent. Here they are not, and a hidden station
#   can show it.
# - The sample of the paper's ensemble is too small to judge the second step.
#
# The data belong to their makers. [The data page](../book/manual/data.md) names them and gives the
# licences.
#
# ## Read next
#
# - [Ertz and Friederichs (2025)](../book/reference/bibliography.md#ertz2025) post-process these same
#   gusts with a spatial Bayesian model of extreme values.
# - [Schulz and Lerch (2022)](../book/reference/bibliography.md#schulz2022) compare EMOS with
#   machine learning on gust forecasts from the paper's ensemble.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# Take the 70 most recent cases at the Brocken (`"00722"`), and replace one observation with a
# false 95 m/s. How far does the predictive standard deviation move in a minimum-CRPS fit, and how
# far in a least-squares fit? Why?

# %% tags=["solution"]
recent = gusts.sel(station="00722", lead=0, member="m1").isel(init_time=slice(-70, None))
f, clean = recent.ensemble.values, recent.obs.values
spoilt = np.where(np.arange(70) == 0, 95, clean)

spreads = {}
for name, y in [("clean", clean), ("spoilt", spoilt)]:
    residual = y - np.polyval(np.polyfit(f, y, 1), f)
    spreads[name] = emos.fit_local(f, y).xi, residual.std()
    print("{}: CRPS {:.2f} m/s, least squares {:.2f} m/s".format(name, *spreads[name]))

# %% [markdown] tags=["solution"]
# The minimum-CRPS spread hardly moves, and the least-squares one triples. Far from the forecast,
# the CRPS grows like the absolute error, so one case pulls with a limited force, however wild it
# is. A squared error pulls harder the further off the case is.

# %% [markdown] tags=["exercise"]
# Where does the noise $\eta$ of equation (9.3) come from? One suspect is the short window, and
# another is the model's value in a single cell. Rule out the first by fitting each station's line
# once, to all the early years. Then weaken the second by smoothing the model's gust over the
# neighbours. What is left of the cross term?

# %% tags=["solution"]
past = gusts_with_mean_wind("observed").sel(init_time=slice("2012"))
f = past.ensemble.mean("member")
km = np.column_stack(COSMO_DE.to_km(past.lat, past.lon))
weights = np.exp(-0.5 * (cdist(km, km) / 70) ** 2)
usual = f.mean("init_time").values
smooth = f.copy(data=usual * ((f.values / usual) @ weights) / weights.sum(axis=0))

cross = {}
for name, given in {"one cell": f, "30% of it, 70% smoothed": 0.3 * f + 0.7 * smooth}.items():
    mu, sigma = emos.fit_local(given, past.obs).predict(given.values)
    own = past[["obs"]].assign(mu=f.copy(data=mu), sigma=f.copy(data=sigma)).thin(init_time=10)
    own.attrs["family"], products = "truncated-logistic", []
    for fold in wl.station_folds(own):
        there = own.sel(station=fold)
        kriged = wl.interpolate(own.drop_sel(station=fold), there, "c")
        products += [((there.obs - there.mu) * (there.mu - kriged.mu)).values.ravel()]
    cross[name] = 2 * np.nanmean(np.concatenate(products))
    print(f"{name}: {cross[name]:.1f} m²/s²")

# %% [markdown] tags=["solution"]
# Lines from twelve years leave most of the cross term, so the window is not its main cause.
# Smoothing removes most of it. The model's value in one cell is noisy, and kriging averages that
# noise away. [One regression](one_regression.ipynb) does so on purpose, and in
# [chapter 18](rivals.ipynb#the-other-entries) the paper's own method gains from smoothing.

# %% [markdown] tags=["exercise"]
# The model's mean fails on summits, but we know how far each station stands above the model's
# terrain. Build a better map from that, without using any observation at a hidden station. Try it
# with model (c), on every fifth day that has forecasts.

# %% [markdown] tags=["solution"]
# One way is to regress the ratio of observed to model mean on the height difference, anew for each
# fold. The simplified model fits each station by itself, so we can reuse the local fits.

# %% tags=["solution"]
usual = gusts.sel(init_time=slice("2001", "2010")).mean(["init_time", "lead", "member"])
log_ratio = np.log(usual.obs / usual.ensemble)
above = np.arcsinh((gusts.elevation - gusts.model_elevation) / 100)  # tames the Zugspitze
local = forecasts["local"].sel(init_time=years).dropna("init_time", how="all", subset=["mu"])
local = local.thin(init_time=5)

parts = []
for fold in wl.station_folds(gusts):
    line = np.polyfit(above.drop_sel(station=fold), log_ratio.drop_sel(station=fold), 1)
    better = usual.ensemble * np.exp(np.polyval(line, above))
    fits = local.assign_coords(mean_wind=better.variable)
    field = wl.interpolate(fits.drop_sel(station=fold), fits.sel(station=fold), "c")
    parts.append(wl.score(field).crps.values.ravel())
with_heights = np.nanmean(np.concatenate(parts))
without = float(scores["poor map"]["c"].crps.sel(init_time=local.init_time).mean())
print(f"poor map: {without:.3f} m/s, with heights: {with_heights:.3f} m/s")

# %% [markdown] tags=["solution"]
# The heights lower the score by a few per cent, and leave it well above that of the good map.
