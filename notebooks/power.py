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
# # From speed to power
#
# Whoever balances a power grid has little use for the wind at one anemometer. They ask how much
# electricity a whole region will deliver this evening, and how far short it might fall. The paper
# ends with the hope that its method can help with that. Three things stand in the way: turbines
# are far taller than anemometers, their output is not proportional to the wind, and a distribution
# for each place does not yet give a distribution for the sum.
#
# **You will learn**
#
# - why the power of the mean wind is not the mean power;
# - how to turn separate distributions into joint scenarios, by borrowing ranks;
# - how to score such scenarios, and what treating places as independent gets wrong;
# - how much rests on the assumed change of wind with height.

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scoringrules
import xarray as xr
from scipy.spatial.distance import pdist

import wind_lib as wl
from wind_book import REAL, THEORY, cached, farms, load_study, show, table, with_interval
from wind_book.farms import farm_cases, farm_scores, gust_scores, northern_region, regional_scores
from wind_book.page import in_brief, show_code
from wind_kit import datasets, plots
from wind_kit.power import PowerCurve, hub_speed
from wind_kit.scenarios import couple, past_errors

plots.use_style()
COLOURS = {"raw": plots.COLOURS["raw"], "independent": "C4", "ECC": "C0", "past errors": "C2"}

# %% [markdown]
# ## One turbine
#
# Our forecasts are for 10 m above the ground. The *hub*, at the centre of the rotor, stands at
# about 100 m, where the ground slows the wind less. We bridge the gap with the customary *power
# law*, which multiplies the 10 m speed $v$ by a factor that depends on the hub's height $h$:
#
# $$v_h = v \left(\frac{h}{10\ \text{m}}\right)^{\alpha}. \tag{15.1}$$
#
# We take $h = 100$ m and the *shear exponent* $\alpha = 1/7$, the rule of thumb for flat, open land
# in *neutral* air, which the ground neither warms nor cools. This is the chapter's weakest
# assumption, and Table 15.2 will show how much depends on it.
#
# A *power curve* $P$ then gives the output. Below the *cut-in* speed the rotor stands still. Above
# it the output grows with the cube of the speed, as the power carried by the wind does, until the
# generator is at its capacity at the *rated* speed. In a storm, beyond the *cut-out* speed, the
# turbine shuts down. Our curve is idealised and belongs to no real turbine;
# `PowerCurve(speeds, outputs)` takes a maker's table instead.
#
# Suppose that the wind at the hub is equally likely to be 4 or 10 m/s.

# %%
curve = PowerCurve.idealised(cut_in=3, rated=12, cut_out=25)

winds = np.array([4.0, 10.0])
print(f"power of the mean wind: {curve(winds.mean()):.0%} of capacity")
print(f"mean power:             {curve(winds).mean():.0%} of capacity")

# %% tags=["hide-input"]
speeds = np.linspace(0, 30, 601)
uncertain = wl.TruncatedLogistic(speeds[:, None], 2)
mean_power = curve(uncertain.ppf(np.arange(0.5, 1000) / 1000)).mean(axis=1)

figure, axes = plt.subplots(figsize=(6.4, 3))
axes.plot(speeds, 100 * curve(speeds), color="black", label="power of the mean wind")
axes.plot(uncertain.mean(), 100 * mean_power, "--", label="mean power")
for speed, name in [(3, "cut-in"), (12, "rated"), (25, "cut-out")]:
    axes.axvline(speed, color="0.85", linewidth=0.8, zorder=0)
    axes.text(speed, 106, name, ha="center", backgroundcolor="white")
axes.set(xlabel="mean wind at the hub (m/s)", ylabel="output (% of capacity)")
axes.set(xlim=(0, 30), ylim=(-2, 112))
axes.legend(loc="lower center", bbox_to_anchor=(0.6, 0.05))
caption = r"The power curve, and the mean output if the wind is uncertain by $\sigma = 2$ m/s."
alt = "The power curve rises from 3 to 12 m/s and drops at 25. The mean power is a smoothed copy."
show(figure, THEORY, caption, alt, number="15.1")

# %% [markdown]
# Where the curve bends upwards, a stronger wind gains more than a weaker one loses, so uncertainty
# raises the mean output (Figure 15.1). Near the rated speed it lowers it. Even someone who wants a
# single number therefore needs the whole distribution of the wind: convert first, and average
# afterwards.
#
# ## Many turbines
#
# If two farms tend to fall short together, their total is much less certain than if one tends to
# make up for the other. Our forecasts are silent on this. They are *marginal* distributions: each
# describes one place, whatever happens at the others.
#
# The raw ensemble is not silent. Each member is a whole weather map, and a member that brings the
# front in early is windy at both farms. Its speeds are biased and too close together, but their
# *order* may be worth keeping. *Ensemble copula coupling* (ECC), from
# [Schefzik et al. (2013)](../book/reference/bibliography.md#schefzik2013), takes the values from the
# calibrated forecast and the order from the ensemble. A *copula* is what remains of a joint
# distribution when only ranks are kept.
#
# Here are two farms and $m = 4$ members. First we represent each farm's distribution $F_s$ by $m$
# quantiles, one from the middle of each slice of probability $1/m$. No other $m$ values have a
# lower expected CRPS.

# %%
members = np.array([[5.2, 4.1, 6.0, 4.8], [7.9, 7.0, 7.7, 6.4]])  # farm, member
mu, sigma = np.array([6.0, 8.0]), np.array([1.5, 2.0])

levels = (np.arange(1, 5) - 0.5) / 4
quantiles = wl.TruncatedLogistic(mu[:, None], sigma[:, None]).ppf(levels)
print(quantiles.round(1))

# %% [markdown]
# Then we deal them out. If member $k$ has the rank $r_{sk}$ at farm $s$, counting from 1 for the
# calmest, it receives the quantile of that rank:
#
# $$x_{sk} = F_s^{-1}\left(\frac{r_{sk} - 1/2}{m}\right). \tag{15.2}$$

# %%
ranks = members.argsort().argsort() + 1
by_hand = np.take_along_axis(quantiles, ranks - 1, axis=1)
print(ranks, by_hand.round(1), sep="\n")

# %% [markdown]
# Each column is a *scenario*: one possible outcome for both farms at once. Each row still holds its
# farm's quantiles, so the calibration is untouched. The library's `couple` applies
# equation (15.2) to labelled data, at stations or on a grid, and breaks ties at random.

# %%
two_farms = xr.Dataset({"mu": ("farm", mu), "sigma": ("farm", sigma)})
two_farms.attrs["family"] = "truncated-logistic"

coupled = couple(two_farms, xr.DataArray(members, dims=["farm", "member"]))
print(coupled.ensemble.values.round(1))

# %% [markdown]
# Whatever lends its ranks is called the *template*. We shall try three, with the same quantiles.
#
# - **Independent.** Each place is shuffled by itself, as if its error had nothing to do with its
#   neighbour's. Given a number in place of a template, `couple` does this.
# - **ECC.** The template is today's raw ensemble.
# - **Past errors.** Member $k$ is the map of PIT values, $F_s(y_s)$, from the $k$-th latest
#   forecast that has been verified. If the whole coast was windier than forecast last Tuesday, one
#   scenario is windy along the whole coast. This is a variant of the *Schaake shuffle* of
#   [Clark et al. (2004)](../book/reference/bibliography.md#clark2004), which borrows its ranks from
#   past observations.
#
# ## The output of a region
#
# Put a farm of the same capacity at each station in the northern quarter of the network. The
# region's output, as a share of its capacity, is then the mean over the farms. `farm_cases` picks
# those stations from the simulated study's later runs, at the last lead time.

# %%
study = load_study()
forecast, raw = farm_cases(study)  # the region's calibrated forecast, and its raw ensemble
m = raw.member.size if raw.member.size > 1 else 20

templates = {"independent": m, "ECC": raw, "past errors": past_errors(forecast, m)}
if raw.member.size == 1:
    del templates["ECC"]  # one member has no order to lend
scenarios = {name: couple(forecast, template).ensemble for name, template in templates.items()}


def output(speed, **profile):
    """Turn the wind at 10 m into per cent of capacity."""
    return 100 * curve(hub_speed(speed, **profile))


outputs = {name: output(speed) for name, speed in ({"raw": raw.ensemble} | scenarios).items()}
known = (forecast.obs + sum(scenarios.values())).notnull().all("member")
totals = {name: outputs[name].where(known).mean("station") for name in scenarios}
observed = output(forecast.obs).where(known).mean("station")

# %% [markdown]
# `observed` is the observed 10 m wind, put through the same profile and the same curve. It is
# **not measured output**. So we test the forecast of the wind and of its dependence, and not the
# conversion to power.

# %% tags=["hide-input"]
days = observed.dropna("init_time").init_time[:45]
figure, panels = plt.subplots(len(totals), sharex=True, sharey=True, figsize=(6.4, 4.8))
for panel, (name, total) in zip(panels, totals.items(), strict=True):
    shown, truth = total.sel(init_time=days), observed.sel(init_time=days)
    low, high = shown.min("member"), shown.max("member")
    missed = (truth < low) | (truth > high)
    panel.vlines(days, low, high, color=COLOURS[name], linewidth=5, alpha=0.65)
    panel.plot(days[~missed], truth[~missed], ".", days[missed], truth[missed], "x", color="black")
    panel.set_title(f"{name}: {int(missed.sum())} of {days.size} days missed", loc="left")
panel.set_xticks(days.values[::14], days[::14].dt.strftime("%d %b").values)
figure.supylabel("regional output (% of capacity)")
caption = "The range of the scenarios (bars). The outcome is a dot inside it, and a cross outside."
alt = "Daily bars of regional output for each template, with the outcome marked on each day."
show(figure, study.origin, caption, alt, number="15.2")

# %% [markdown]
# The panels of Figure 15.2 share every farm's forecast, and differ only in the order of the
# scenarios. To judge them over all days, `regional_scores` ranks each day's outcome among the
# scenarios' totals, and spreads that rank over the interval from 0 to 1. This is the PIT of the
# total, and its histogram should be flat.

# %%
scores = regional_scores(outputs, output(forecast.obs))

# %% tags=["hide-input"]
figure, panels = plt.subplots(2, 2, sharex=True, sharey=True, figsize=(6, 4))
for panel, (name, daily) in zip(panels.flat, scores.items(), strict=False):
    plots.pit_histogram(panel, daily.pit, bins=7, colour=COLOURS[name])
    panel.set_title(name)
    panel.label_outer()
alt = "Histograms of the total's PIT, for the raw ensemble and for each template."
show(figure, study.origin, "The PIT of the region's output.", alt, number="15.3")

# %% [markdown]
# In Figure 15.3 the independent scenarios give a deep U, which means too little spread. Shuffling
# lets the farms' errors cancel far more than they really do. ECC gives a hump, so it has too much
# spread, and past errors come closest to flat.
#
# ## Scores for many places at once
#
# The CRPS of the total judges one use of the scenarios. Two other proper scores judge them as a
# whole. Write $\mathbf{x}_k$ for scenario $k$ and $\mathbf{y}$ for the outcome, each a list of $n$
# farms. The *energy score* of
# [Gneiting and Raftery (2007)](../book/reference/bibliography.md#gneiting2007)
# is the ensemble's CRPS, with the distance between two such lists in place of the absolute
# difference:
#
# $$
# \begin{aligned}
# \mathrm{ES} = {} & \frac{1}{m} \sum_k \lVert \mathbf{x}_k - \mathbf{y} \rVert \\
# & - \frac{1}{2m^2} \sum_{k,l} \lVert \mathbf{x}_k - \mathbf{x}_l \rVert.
# \end{aligned} \tag{15.3}
# $$
#
# The *variogram score* of
# [Scheuerer and Hamill (2015)](../book/reference/bibliography.md#scheuerer2015variogram)
# asks of each pair of farms whether they differ by as much as the scenarios expect:
#
# $$
# \begin{aligned}
# \mathrm{VS} = \sum_{s,t} \Bigl( & \sqrt{|y_s - y_t|} \\
# & - \frac{1}{m} \sum_k \sqrt{|x_{sk} - x_{tk}|} \Bigr)^2.
# \end{aligned} \tag{15.4}
# $$
#
# Lower is better for both. The package `scoringrules` computes them. It wants the outcome first,
# and then one *row* for each scenario. For our two farms:

# %%
y = np.array([7.0, 10.0])
print(f"energy score:    {scoringrules.es_ensemble(y, by_hand.T):.3f}")
print(f"variogram score: {scoringrules.vs_ensemble(y, by_hand.T, p=0.5):.3f}")

# %% [markdown]
# `regional_scores` did this for each day, by calling the function below on the farms' outputs. As
# the number of reporting stations varies, it divides the energy score by $\sqrt{n}$ and the variogram
# score by $n(n-1)$.

# %% tags=["hide-input"]
show_code(farms, "_score_day")

# %% [markdown]
# Table 15.1 gives each score's gain over independent sampling, and `in_brief` writes it with its
# interval.


# %%
def compare(scores):
    rows = {}
    for name, daily in scores.items():
        rows[name] = {"range covers (%)": f"{100 * daily.covered.mean():.0f}"}
        rows[name]["CRPS of total"] = f"{daily.crps.mean():.2f}"
        for score, label in [("crps", "CRPS"), ("energy", "ES"), ("variogram", "VS")]:
            gain = wl.skill(daily, scores["independent"], measure=score, block=None).percent
            rows[name][f"{label} gain (%), 95% interval"] = in_brief(gain) * (name != "independent")
    return pd.DataFrame(rows).T


# %% tags=["hide-input"]
caption = f"""The CRPS is in per cent of capacity. The range of {m} draws from the true distribution
would cover {(m - 1) / (m + 1):.0%}. Gains are over the independent scenarios, and their
intervals resample fortnights."""
table(compare(scores), study.origin, caption, number="15.1")

# %% [markdown]
# The range of the independent scenarios covers only about half of the outcomes. By this measure we
# are now more overconfident than the raw ensemble was. Both other templates lower the CRPS of the
# total, and past errors lower it most, by over a tenth.
#
# The energy and variogram scores move by less than 2% between the templates. Most of either comes
# from each farm's own error, which no reordering changes, whereas a total adds up the small
# covariances of all pairs. So always score the quantity that you will use, too.
#
# ## Where it breaks
#
# ### A borrowed dependence can be the wrong one
#
# ECC learns nothing about dependence from the observations. Calibration widens the ensemble to
# allow for errors that the model does not know of, such as an eddy behind a hedge. ECC then gives
# all of that added spread the pattern of the ensemble, whether those errors share it or not.
#
# We can check. For each pair of stations, we correlate their PIT values over the days. If the
# scenarios are right, their ranks at the same two stations have about that correlation.


# %%
def pair_correlations(values):
    """One number for each pair of stations, over all the other dimensions."""
    columns = values.transpose(..., "station").values.reshape(-1, values.station.size)
    return pd.DataFrame(columns).corr().to_numpy()[np.triu_indices(values.station.size, 1)]


pairs = pd.DataFrame({"outcomes": pair_correlations(wl.score(forecast).pit)})
for name, speed in scenarios.items():
    rank = speed.argsort().argsort()
    pairs[name] = pair_correlations(rank.where(speed.notnull()))

# %% tags=["hide-input"]
pairs["km"] = pdist(np.column_stack(study.pole.to_km(forecast.lat, forecast.lon)))
binned = pairs.groupby(
    pd.qcut(pairs.km, min(12, len(pairs) // 5), duplicates="drop"), observed=True
).mean()

figure, axes = plt.subplots(figsize=(6.4, 3))
for name in scenarios:
    line = {"independent": ":", "ECC": "s-", "past errors": "^--"}[name]
    axes.plot(binned.km, binned[name], line, color=COLOURS[name], label=name)
axes.plot(binned.km, binned.outcomes, "o", color="black", label="outcomes", fillstyle="none", ms=8)
axes.set(xlabel="distance between the stations (km)", ylabel="correlation", xlim=(0, None))
figure.legend(loc="outside upper center", ncols=4, columnspacing=1)
caption = "The correlation of the outcomes' PIT values, and of the scenarios' ranks."
alt = "Correlation against distance, for the outcomes and for the scenarios from each template."
show(figure, study.origin, caption, alt, number="15.4")

# %% [markdown]
# Over all pairs, the outcomes have a correlation of about 0.2 (Figure 15.4). Past errors match
# that, as they must, being largely the same PIT values. ECC gives about 0.5: it ties the farms
# together too tightly, which is why its totals are too wide. That gap follows from how we built the
# simulation. A real ensemble may err either way, so draw this figure before you trust ECC.
#
# Past errors have their own faults. They know nothing of today's weather, and they exist only where
# somebody measures. At kriged places ECC is the one template left, and it gives the ensemble's
# pattern to the kriging variance too. `farm_scores` repeats our steps with the region's stations
# hidden, and `with_interval` spells out the gain.

# %%
hidden = farm_scores(study, hidden=True)
hidden_gain = wl.skill(hidden["ECC"], hidden["independent"], block=None).percent
print(f"ECC covers {hidden['ECC'].covered.mean():.1%}; gain {with_interval(hidden_gain, 1, '%')}")

# %% [markdown]
# There its range covers 97% or more of the outcomes, and its gain could be chance. The range should
# cover 90%, so the scenarios are too wide again.
#
# ### The wind at the hub is a guess
#
# The paper warns that its method has been tested near the ground only. At hub height the wind is
# smoother, and depends less on the hedges and hills that local calibration learns about. One factor
# for all places carries each anemometer's shelter up to 100 m. Nor is the factor constant. On a
# clear night the air near the ground comes to rest while the wind aloft blows on, and on a summit
# the wind may hardly grow with height at all.
#
# How much does that matter? We keep our forecast, and let the truth follow another profile. One
# alternative to equation (15.1) is the *logarithmic law*, in which the wind grows in proportion to
# $\log(h / z_0)$. The *roughness length* $z_0$ is a few centimetres over grass, and some decimetres
# among trees and houses.

# %%
profiles = {
    "α = 1/7, as we assume": {},
    "α = 0, the 10 m wind": {"shear": 0},
    "α = 0.10": {"shear": 0.10},
    "α = 0.25": {"shear": 0.25},
    "logarithmic, z₀ = 0.03 m": {"roughness": 0.03},
    "logarithmic, z₀ = 0.3 m": {"roughness": 0.3},
}
rows = {}
for name, profile in profiles.items():
    truth = output(forecast.obs, **profile).where(known).mean("station")
    crps = wl.score(xr.Dataset({"ensemble": totals["past errors"], "obs": truth})).crps
    rows[name] = hub_speed(1, **profile), truth.mean().item(), crps.mean().item()

# %% tags=["hide-input"]
sensitivity = pd.DataFrame(rows, ["factor", "mean output", "CRPS of total"]).T
caption = """Other true profiles: the factor from 10 to 100 m, and in per cent of capacity the mean
output and the CRPS of our unchanged scenarios from past errors."""
table(sensitivity, study.origin, caption, decimals=2, number="15.2")

# %% [markdown]
# Exponents of 0.10 and 0.25 are both ordinary, yet they put the mean output at about a quarter and
# at over two fifths of capacity (Table 15.2). If the second is true, our CRPS triples. That is over
# ten times what the choice of a template changed.
#
# We have also assumed that no turbine stands in another's wake, that none is switched off, and that
# the air always has the same density, although below the rated speed the output is about
# proportional to it. A real farm should calibrate against its own hub wind or its own output.
#
# ## On real data
#
# The [real gusts](real_data.ipynb) of
# [Ertz and Friederichs (2025)](../book/reference/bibliography.md#ertz2025) have one member, so they
# cannot test ECC. Nor does a gust belong in a power curve. But they can show whether real errors go
# together. `gust_scores` repeats our steps for the mean gust over the northern quarter of the
# stations, with the simplified model and 20 scenarios. No setting was tuned.

# %%
real = gust_scores()

# %% tags=["hide-input"]
caption = "The region's mean gust in 2013–2018. The CRPS is in m/s, and the range should cover 90%."
table(
    compare({name: real[name] for name in ["independent", "past errors"]}),
    REAL,
    caption,
    number="15.3",
)

# %% [markdown]
# Independent scenarios miss the outcome on about four days in ten, where they should miss on one
# (Table 15.3). Past errors come close to that, and lower the CRPS of the regional mean by over 5%,
# with the very same quantiles at every station. The variogram score confirms the gain. The energy
# score hardly moves, so by itself it would have hidden a serious fault.
#
# ## What to take away
#
# - Convert each scenario to power, and only then average or add up.
# - Calibration at each place does not calibrate a sum. If errors go together, independent sampling
#   makes a region's total look far more certain than it is.
# - Reordering adds a dependence and leaves each place's forecast alone. The dependence is only as
#   good as the template: ECC trusts the ensemble, and past errors need observations.
# - Check the histogram and the CRPS of the total, and not the energy score alone.
# - Our step from 10 m to the hub is an assumption, and none of our data can test it.
#
# ## Read next
#
# - [Schefzik et al. (2013)](../book/reference/bibliography.md#schefzik2013) set out ECC and its
#   variants, and relate it to copulas.
# - [Scheuerer and Hamill (2015)](../book/reference/bibliography.md#scheuerer2015variogram) show how
#   little the energy score notices wrong correlations, and propose the variogram score.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# The errors at $n$ farms all have the standard deviation $\sigma$, and each pair has the
# correlation $\rho$. Find the standard deviation of their mean. For 70 farms and a correlation of
# only 0.2, how far wrong is the assumption of independence?

# %% [markdown] tags=["solution"]
# The variance of the sum has $n$ terms $\sigma^2$ and $n(n-1)$ terms $\rho\sigma^2$. So the mean
# has the standard deviation $\sigma \sqrt{(1 + (n-1)\rho) / n}$. However many farms we add, it
# never falls below $\sigma\sqrt{\rho}$, whereas independence lets it fall to zero.

# %% tags=["solution"]
n, rho = 70, 0.2
print(f"the true standard deviation is {np.sqrt(1 + (n - 1) * rho):.1f} times the independent one")

# %% [markdown] tags=["exercise"]
# Many authors take the quantiles at the levels $k / (m + 1)$. For 20 scenarios from a truncated
# logistic, compare them with ours. How much of the standard deviation does each set keep, and how
# often does its range hold the outcome?

# %% tags=["solution"]
k, wind, kept = np.arange(1, 21), wl.TruncatedLogistic(20, 1), {}
for name, levels in [("(k − 1/2) / m", (k - 0.5) / 20), ("k / (m + 1)", k / 21)]:
    kept[name] = wind.ppf(levels).std()
    print(f"{name}: sd {kept[name]:.2f} of 1, range holds {np.ptp(levels):.1%}")

# %% [markdown] tags=["solution"]
# The levels $k / (m + 1)$ make every rank equally likely at a single place, so their range covers
# what that of random draws would. But they lose more of the spread, and a sum over many places
# inherits that loss. Our levels keep more of it, at the price of a range that covers more than
# $(m - 1) / (m + 1)$ at one place, or at places that move as one.

# %% [markdown] tags=["exercise"]
# A railway cares about the strongest gust anywhere in the region. Will independent scenarios put it
# higher or lower than those from past errors? Decide first, then try the real gusts:
# `northern_region(gusts)` lists the region's stations, and `cached` stores a long call's result.

# %% tags=["solution"]
gusts = datasets.rea6_gusts()
north = cached(wl.calibrate, gusts, simplified=True).sel(station=northern_region(gusts))

bias = {}
for name, template in [("independent", 20), ("past errors", past_errors(north, 20))]:
    fields = couple(north.sel(init_time=slice("2013", "2018")), template)
    peak = fields.where(fields.ensemble.notnull().all("member")).max("station")
    bias[name], crps = (peak.ensemble - peak.obs).mean(), wl.score(peak).crps.mean()
    print(f"{name}: bias {bias[name]:+.2f} m/s, CRPS {crps:.3f} m/s")

# %% [markdown] tags=["solution"]
# Higher. Independent stations each have their own chance of an extreme, while dependent ones tend
# to have theirs in the same scenario. Past errors remove only part of the bias: a maximum also
# depends on the upper tail of every marginal distribution, which no reordering can mend.
