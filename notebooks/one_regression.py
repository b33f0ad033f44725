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
# # One regression for the whole network
#
# The paper fits each station by itself, every day anew, and then kriges between the stations. The
# last two chapters improved each half. What if we start again, and fit a single model to all
# stations and all years at once? It would have some 185,000 cases to learn from where a station has
# 70, so it could afford many predictors. And it could forecast wherever those predictors are known.
#
# **You will learn**
#
# - how to build a *distributional regression*, one predictor at a time;
# - why the forecast at the neighbours can stand in for an ensemble;
# - how much that gains over the paper's method, at stations and between them.

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import beta, betainc, expit, logit

import wind_lib as wl
from wind_book import REAL, cached, gusts_left_out, league, load_study, regressed, show, table
from wind_book.page import in_brief
from wind_kit import plots
from wind_kit.datasets import rea6_gusts
from wind_kit.exceedance import beaufort_threshold, exceedance_probability
from wind_lib.geometry import COSMO_DE

plots.use_style()

# %% [markdown]
# ## What the neighbours know
#
# We use the [real gusts](real_data.ipynb) that
# [Ertz and Friederichs (2025)](../book/reference/bibliography.md#ertz2025) prepared. We learn from
# the years up to 2012, and score on 2013 to 2018.
#
# To pool a summit with a valley, we need a common scale. Let $f_s$ be today's forecast at place $s$
# and $\bar f_s$ its long-term mean, the *usual* forecast. The *anomaly* $x_s = \log(f_s / \bar f_s)$
# is 0 on an ordinary day anywhere, and 0.69 when the forecast is twice the usual.
#
# A weather model often gets a shower right but puts it in the wrong place. So we also look at the
# anomalies round about, with weights that fall with the distance $d$:
#
# $$
# \begin{aligned}
# m_s &= \sum_j w_{sj} x_j, \\
# v_s^2 &= \sum_j w_{sj} (x_j - m_s)^2, \\
# w_{sj} &\propto \exp\left(-d_{sj}^2 / 2R^2\right).
# \end{aligned} \tag{14.1}
# $$
#
# The weights sum to one, and the reach $R$ is 70 km. Nothing here needs an observation.

# %%
gusts = rea6_gusts()
f, y = gusts.ensemble.values[:, 0, :, 0], gusts.obs.values[:, 0]  # (day, station)
early = gusts.init_time.dt.year.values <= 2012

usual = f[early].mean(axis=0)
x = np.log(f / usual)

reach = 70  # km; try another
km = np.column_stack(COSMO_DE.to_km(gusts.lat, gusts.lon))
w = np.exp(-0.5 * (cdist(km, km) / reach) ** 2)
w /= w.sum(axis=0)
m = x @ w
v = np.sqrt(np.maximum(x**2 @ w - m**2, 0))

# %% tags=["hide-input"]
error = np.log(np.maximum(y, 0.5) / f)[early]
error -= np.nanmean(error, axis=0)
figure, panels = plt.subplots(1, 2, sharey=True, figsize=(6.4, 3))
labels = {"neighbours less own, m − x": m - x, "neighbours' spread, v": v}
bands = []
for panel, (label, values) in zip(panels, labels.items(), strict=True):
    cases = pd.DataFrame({"at": values[early].ravel(), "error": error.ravel()}).dropna()
    groups = cases.groupby(pd.qcut(cases["at"], 20), observed=True)
    band = np.exp(groups.error.quantile([0.1, 0.5, 0.9]).unstack()).set_index(groups["at"].mean())
    panel.fill_between(band.index, band[0.1], band[0.9], alpha=0.25, linewidth=0)
    panel.plot(band[0.5])
    panel.axhline(1, color="0.4", linewidth=0.8)
    panel.set(xlabel=label)
    bands.append(band)
panels[0].set(ylabel="observed over forecast")
show(
    figure,
    REAL,
    """The median and the central 80% of the observed gust over the forecast, up to 2012. Each
    station's own bias is removed.""",
    alt="The ratio rises with the neighbours' anomaly, and its band widens with their spread.",
    number="14.1",
)

# %% [markdown]
# Figure 14.1 shows two things that the paper's method cannot use. When the model is windier at the
# neighbours than here, the gust here comes out above the forecast. And when the neighbours
# disagree, the error is over three times as wide as when they agree. These gusts have a single
# member, and $m$ and $v$ do for it what the mean and the spread do for an ensemble.
#
# ## By hand
#
# A distributional regression makes each parameter of a distribution depend on predictors. Errors of
# the wind grow with the wind, so we work with logarithms, and let $\log Y$ be logistic. Then $Y$ is
# *log-logistic*, with the median $\mu$; the scale $\tau$ of $\log Y$ sets its relative width. With
# the predictors in a vector $z$ that begins with a 1,
#
# $$
# \begin{aligned}
# \log \mu &= \log f + \beta^\top z, \\
# \log \tau &= \gamma^\top z.
# \end{aligned} \tag{14.2}
# $$
#
# The same $\beta$ and $\gamma$ serve every place and day. We find them by minimum CRPS, as in
# [the chapter on fitting](fitting.ipynb). The log-logistic's CRPS has a closed form
# ([Jordan et al., 2019](../book/reference/bibliography.md#jordan2019)).


# %%
def crps(mu, tau, y):
    below = expit(np.log(np.maximum(y, 1e-9) / mu) / tau)  # the CDF at y
    mean = mu * beta(1 + tau, 1 - tau)
    return y * (2 * below - 1) + mean * (1 - tau - 2 * betainc(1 + tau, 1 - tau, below))


def mean_crps(coefficients, z, f, y):
    log_factor, log_tau = coefficients.reshape(2, -1) @ z
    return crps(f * np.exp(log_factor), np.exp(np.minimum(log_tau, -0.1)), y).mean()


# %% [markdown]
# We add the predictors one by one. The `rise` is the height of the ground above the weather model's
# smoothed terrain, from 0 to 500 m. A sample of the training cases keeps the search short. We score
# the later cases that the paper's method forecasts too.

# %%
paper = cached(wl.calibrate, gusts, simplified=True).sel(init_time=slice("2013", None))
shared = (paper.mu + paper.obs).notnull().reset_coords(drop=True)

rise = np.clip(gusts.elevation - gusts.model_elevation, 0, 500).values / 500
predictors = {"a constant": 1, "own anomaly": x, "usual": np.log(usual / 8), "rise": rise}
predictors |= {"neighbours' mean": m - x, "neighbours' spread": v}
z = np.array([np.broadcast_to(values, f.shape) for values in predictors.values()])

train = early[:, None] & ~np.isnan(y) & (np.random.default_rng(0).random(y.shape) < 0.02)
test = shared.reindex(init_time=gusts.init_time, fill_value=False).values[:, 0]

found, by_hand = np.array([[0.0], [-2.0]]), {}
for count, name in enumerate(predictors, start=1):
    start = np.pad(found, [(0, 0), (0, count - found.shape[1])]).ravel()
    fit = minimize(mean_crps, start, (z[:count, train], f[train], y[train]), "BFGS", tol=1e-5)
    found = fit.x.reshape(2, -1)
    by_hand[name] = mean_crps(fit.x, z[:count, test], f[test], y[test])
print(f"the paper's method: {wl.score(paper).crps.mean():.3f} m/s")

# %% tags=["hide-input"]
hand = pd.DataFrame({"CRPS (m/s)": by_hand, "β": 0.0, "γ": 0.0})
hand[["β", "γ"]] = found.T
caption = "The score after each predictor is added, and the coefficients of the last fit."
table(hand, REAL, caption, {"β": 2, "γ": 1}, number="14.1")

# %% [markdown]
# In Table 14.1 the neighbours' mean brings the largest step. Its $\beta$ is about 0.7, so the
# forecast should move most of the way from its own anomaly to theirs. Their spread $v$ widens the
# distribution, and a rise strengthens the wind. With twelve coefficients for the whole network, we
# have already passed the paper's method, which has three for each station.
#
# ### A second step where somebody observes
#
# Call that **step 1**. It serves any place. **Step 2** serves places that observe, and first
# multiplies the forecast by the station's *level*, a running mean of the observation over step 1's
# median:
#
# $$
# \ell_s = \frac{k + \sum_i u_i \, y_{si} / \mu_{si}}{k + \sum_i u_i}. \tag{14.3}
# $$
#
# The sum is over the days observed before the run was issued. A day's weight $u_i$ fades over 400
# days, and is larger if step 1 was surer. The constant $k$ holds a new station near 1. A second
# regression then adjusts the forecast by the station's past errors, here their recent mean and their
# usual size. So the coefficients stay fixed, and yet the forecast keeps learning.

# %%
gaps = np.diff(gusts.init_time) / np.timedelta64(1, "D")


def running(values, memory, weight=1.0, k=3):
    """For each day, the mean of the earlier days' values, which fade in `memory` days."""
    days = np.nan_to_num([weight * values, weight * ~np.isnan(values)])
    sums = np.zeros_like(days)
    for t, gap in enumerate(gaps):
        sums[:, t + 1] = np.exp(-gap / memory) * (sums[:, t] + days[:, t])
    return sums[0] / (k + sums[1])


log_factor, log_tau = np.tensordot(found, z, 1)
mu, tau = f * np.exp(log_factor), np.exp(log_tau)
noise = tau * np.pi / np.sqrt(3)  # the standard deviation of log Y
level = 1 + running(np.minimum(y / mu, 3) - 1, 400, noise**-2, k=10)  # 3 tames a wild report
surprise = np.clip((y / (level * mu) - 1) / noise, -4, 4)  # the error in standard deviations
past = np.array([z[0], log_tau, running(surprise, 10), running(abs(surprise) - 0.75, 400)])

start = np.array([[0, 0, 0, 0], [0, 1, 0, 0]]).ravel()  # this changes neither mu nor tau
second = minimize(mean_crps, start, (past[:, train], (level * mu)[train], y[train]), tol=1e-5).x
step_2 = [mean_crps(c, past[:, test], (level * mu)[test], y[test]) for c in (start, second)]
print("with the level: {:.3f} m/s; with the second regression: {:.3f} m/s".format(*step_2))

# %% [markdown]
# The level brings most of step 2's gain. Yet all that a station's own observations add is worth
# less than the neighbours' forecasts were.
#
# ## The library's regression
#
# `wl.train` takes the same two steps, which are not those of EMOS. Its step 1 adds a second reach of
# 200 km, some products of predictors, and the members' spread and the mean wind where they exist.
# Its step 2 adds the errors' slope against the anomalies, and the network's latest error. A slight
# penalty keeps the coefficients small when the cases are few. Training takes a few seconds, and
# `cached` keeps the result on disk.

# %%
model = cached(wl.train, gusts.sel(init_time=slice(None, "2012")))
forecast = model.predict(gusts, start="2013")
print(f"{wl.score(forecast.where(shared)).crps.mean():.3f} m/s, from a {forecast.family}")

# %% [markdown]
# Three things in it are new: its family, the score that it minimises, and a watch for moved masts.
#
# ### The weight of the tail
#
# The log-logistic has a heavy tail and cannot forecast a calm. That suits gusts, but not every wind.
# So the library takes a power $\lambda$ of the speed to be logistic, truncated at zero:
#
# $$
# (Y / \mu)^\lambda = 1 + \lambda \tau L, \tag{14.4}
# $$
#
# where $L$ is standard logistic. A power of 1 is the paper's family, and as $\lambda \to 0$ we get
# the log-logistic. The CRPS hardly notices the far tail, so $\lambda$ is chosen by how well the
# 99.9% quantile scores in training. The *quantile score* of a quantile $q$ at the level $p$ charges
# $p$ for each m/s of wind above it, and $1 - p$ for each below. We try it on our own step 1, and
# neglect the truncation, which hardly touches these gusts.


# %%
def quantile_score(p, power, cases, rounding=0.0):
    q = mu[cases] * (1 + power * tau[cases] * logit(p)) ** (1 / power)
    miss = y[cases] - q
    return np.hypot(miss, rounding) / 2 + (p - 0.5) * miss


known = early[:, None] & ~np.isnan(y)
by_power = {}
for power in [0.01, 0.1, 0.2, 0.5, 1]:
    by_power[power] = np.mean(quantile_score(0.999, power, known) / (mu * noise)[known])
    print(f"λ = {power}: {1000 * by_power[power]:.2f} thousandths of a standard deviation")

# %% [markdown]
# A small power wins, as it does in the library's fit.
#
# That matters most for an *all-clear*, a forecast that gives less than 1% to a gale. We count the
# gales that came after one, and divide by the sum of those small probabilities. A forecast that can
# be trusted gives 1.

# %%
gale, tails = beaufort_threshold(8, resolution=1), {}
for power in [1, model.parameters.power]:
    chance = exceedance_probability(forecast.assign_attrs(family=f"power-logistic-{power:g}"), gale)
    chance = chance.where((chance < 0.01) & shared)
    tails[power] = float((forecast.obs > gale).where(chance.notnull()).sum() / chance.sum())
    print(f"λ = {power}: {tails[power]:.1f} times as many gales as promised")

# %% [markdown]
# With the paper's light tail the same $\mu$ and $\sigma$ miss many gales, and with the learnt one far
# fewer. [The chapter on warnings](storm_warnings.ipynb) looks closer. No one power suits every wind,
# though: on the simulated study the library learns one above 1.
#
# ### A smoothed CRPS
#
# This family has no closed form for its CRPS. But any CRPS is twice the quantile score, averaged
# over all levels. So the library minimises a stand-in, which averages over only 13 levels, evenly
# spaced in the logit. It also rounds each score's kink, over 2% of the mean standard deviation,
# because the search needs a smooth function. Near $\lambda = 0$ we can check that against the
# closed form.

# %%
p = expit(np.linspace(-6, 6, 13))
rounding = 0.02 * (mu * noise)[train].mean()
at_levels = [quantile_score(each, 1e-6, train, rounding).mean() for each in p]
smoothed, exact = 2 * np.average(at_levels, weights=p * (1 - p)), crps(mu, tau, y)[train].mean()
print(f"smoothed: {smoothed:.4f} m/s, exact: {exact:.4f} m/s")

# %% [markdown]
# The two agree to within 1%. Only the fit uses the stand-in: `wl.score` gives the CRPS itself.
#
# ### When a mast moves
#
# A level that remembers 400 days would be wrong for a year after a mast has moved. So step 2 runs
# the cumulative-sum test of [Page (1954)](../book/reference/bibliography.md#page1954). Let $e_t$ be
# the day's error, and $\delta_t$ a jump of 30% in the wind, both in standard deviations. For normal
# errors, the day's evidence for the jump is the log likelihood ratio $\delta_t (e_t - \delta_t / 2)$.
# We add that up, and never let the sum fall below zero:
#
# $$
# S_t = \max\bigl(0,\; S_{t-1} + \delta_t (e_t - \delta_t / 2)\bigr). \tag{14.5}
# $$
#
# One day may add at most 1.5, since a thunderstorm is no move. To try this, `league.moved_masts`
# takes 40% off each station's reports, from 1 July of one of the test years.

# %%
moved, since = league.moved_masts()
errors = (moved.obs.values[:, 0] / (level * mu) - 1) / noise
delta = -0.3 / np.maximum(noise, 0.15)  # a drop; a second sum would watch for a rise
evidence = np.nan_to_num(np.minimum(delta * (errors - delta / 2), 1.5))

total = np.zeros_like(evidence)
for t in range(1, len(total)):
    total[t] = np.maximum(0, total[t - 1] + evidence[t])
wait = since.where((since >= 0) & (total > 8)).min("init_time")
print(f"at half of the stations, the sum passes 8 within {wait.median():.0f} days of the move")

# %% [markdown]
# At that alarm, the library starts the level anew from the days that raised the sum. Figure 14.2
# shows the sums, and how soon the scores recover.

# %%
after = {
    "regression": (model.predict(moved, "2013", "2017"), forecast),
    "the paper": (cached(wl.calibrate, moved, simplified=True, start="2013", end="2017"), paper),
}
recovery = {}
for name, pair in after.items():
    disturbed, usual_crps = (wl.score(each.where(shared)).crps for each in pair)
    cases = disturbed.to_dataset().assign(usual=usual_crps, day=since // 10 * 10 + 5)
    cases = cases.to_dataframe().dropna(subset=["crps", "usual"]).query("0 < day < 90")
    sums = cases.groupby("day")[["crps", "usual"]].sum()
    recovery[name] = sums.crps / league.MOVE / sums.usual

# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2, figsize=(6.4, 3))
for days, sums in zip(since.values.T[::9], total.T[::9], strict=True):
    left.plot(days[abs(days) <= 30], sums[abs(days) <= 30], color="C0", linewidth=0.8)
left.axhline(8, color="0.4", linestyle="--", linewidth=0.8)
left.set(xlabel="days since the move", ylabel="Page's sum, S", ylim=(0, 16))
for name, ratio in recovery.items():
    right.plot(ratio, "o-", label=name)
right.axhline(1, color="0.4", linewidth=0.8)
right.set(xlabel="days since the move", ylabel="CRPS over undisturbed", xlim=(0, 90))
right.legend()
show(
    figure,
    f"{REAL}, with invented moves",
    """Left: the sum at every ninth station, and the alarm's limit. Right: the score in ten-day
    groups. It is divided by 0.6, as the wind is that much weaker.""",
    alt="The sums climb after the move. The regression recovers in three weeks, the paper in ten.",
    number="14.2",
)

# %% [markdown]
# The regression is within 7% of an undisturbed station once 20 days have passed. Its bump after 40
# days comes from one of three stations whose weaker reports are taken for a broken anemometer, and
# flagged, for some days. The paper's method must wait until the move has left its 70-day window.
#
# ## What it gains
#
# Table 14.2 sets the regression against the paper's method. At hidden stations each fifth is left
# out in turn, and the paper's method is model (d), with either map of [chapter 9](real_data.ipynb).
# `gusts_left_out` fetches that chapter's forecasts. The module `regressed` trains the regression for
# the hidden stations, and on the simulated study too.

# %%
study, hidden = load_study(), regressed.gusts_regressed(hidden=True)
kriged = {name: gusts_left_out(name, slice("2013", "2018"))["d"] for name in ["model", "observed"]}
pairs = {
    ("gusts", "at stations"): (forecast, paper),
    ("gusts", "hidden, poor map"): (hidden, kriged["model"]),
    ("gusts", "hidden, good map"): (hidden, kriged["observed"]),
    (study.label, "at stations"): (regressed.study_regressed(study), study.forecast()),
    (study.label, "hidden"): (regressed.study_regressed(study, hidden=True), study.left_out()["d"]),
}
crps_of, gains = {}, {}
for case, (ours, theirs) in pairs.items():
    both = {"regression": wl.score(ours), "the paper": wl.score(theirs.sel(lead=ours.lead))}
    crps_of[case] = wl.summarise(both).crps
    gains[case] = wl.skill(*both.values(), over=["init_time", "station"], block=None).percent

# %% tags=["hide-input"]
rows = pd.DataFrame(crps_of).T.rename_axis(columns=None)
rows["gain (%)"] = list(map(in_brief, gains.values()))
caption = f"""Mean CRPS (m/s), and the regression's gain with a 95% interval over days and stations.
The study counts at {study.lead:g} h."""
table(rows, f"{REAL} and {study.origin.lower()}", caption, number="14.2")

# %% [markdown]
# On the gusts the regression is well ahead, by much less once the paper has a good map. Even at
# hidden stations, it beats the paper's fit to the station's own observations.
#
# But the paper's method did not get to see the neighbours. [Chapter 18](rivals.ipynb#the-league)
# gives them to it, and to seven other methods. More than half of the gain at stations then goes,
# and boosted trees beat our regression there.
#
# The ideas have relatives. *Standardised anomaly MOS*, or SAMOS
# ([Dabernig et al., 2017](../book/reference/bibliography.md#dabernig2017)), also pools all places
# through anomalies, but standardises the observations too, and so needs their climate at the target.
# Neural post-processing ([Rasp and Lerch, 2018](../book/reference/bibliography.md#rasp2018)) puts a
# network in the place of equation (14.2), and learns a few numbers for each station where we keep
# running means. Ertz and Friederichs fit these same gusts with an extreme-value distribution in a
# spatial Bayesian model. Of the three we run only a small network, among
# [the rivals](rivals.ipynb).
#
# ## Where it breaks
#
# **An ensemble leaves less to gain.** The simulated study has 20 members, which already say most
# of what the neighbours would. Table 14.2 shows a gain of 2% at stations. At hidden stations we
# cannot tell the regression from the paper's kriging, nor can we
# [in strong winds](storm_warnings.ipynb#where-it-breaks).
#
# **The test years are not fresh.** A first trial of this design was scored on 2013 to 2018. Every
# later choice was made on the gusts up to 2012 and on the simulated 2011, but the gains may still be
# a little flattered. The trial saw the simulated 2012 too.
#
# **The gusts are a reanalysis of summer afternoons.** We have not tested the regression on a real
# ensemble forecast, nor on real winter storms.
#
# **It needs a network, and the weather model at every target.** A lone station has no neighbours and
# nothing to pool. There the paper's three coefficients are the safer choice. The manual says
# [which method to use when](../book/manual/library.md#which-method-to-use-when).
#
# ## What to take away
#
# - One fit to all stations and years can afford many predictors, and needs no kriging.
# - With a single member, the forecasts at the neighbours are the most useful of them.
# - With 20 simulated members little gain is left, so test it on your own data.
#
# ## Read next
#
# - [Dabernig et al. (2017)](../book/reference/bibliography.md#dabernig2017) introduce SAMOS.
# - [Rasp and Lerch (2018)](../book/reference/bibliography.md#rasp2018) post-process an ensemble with
#   one neural network for all stations.
# - [Schulz and Lerch (2022)](../book/reference/bibliography.md#schulz2022) compare EMOS with trees
#   and networks on gusts from the paper's own ensemble.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# How much history does the library's regression need? Train it on 2012 alone, and score it on the
# `shared` cases.

# %% tags=["solution"]
recent = gusts.sel(init_time=slice("2012", None))
trained = wl.train(recent, end="2012").predict(recent, "2013")
one_summer = float(wl.score(trained.where(shared)).crps.mean())
print(f"trained on 2012 alone: {one_summer:.3f} m/s")

# %% [markdown] tags=["solution"]
# One summer comes within 1% of twelve.

# %% [markdown] tags=["exercise"]
# Take the neighbours away: scatter the stations over the globe, and repeat the last exercise. How
# much of the gain over the paper is left?

# %% tags=["solution"]
spiral = np.arange(gusts.station.size)
apart = recent.assign_coords(lat=("station", spiral - 54), lon=("station", 137 * spiral % 360))
trained = wl.train(apart, end="2012").predict(apart, "2013")
without_neighbours = float(wl.score(trained.where(shared)).crps.mean())
print(f"without neighbours: {without_neighbours:.3f} m/s")

# %% [markdown] tags=["solution"]
# Without the neighbours, less than half of the gain over the paper is left.
