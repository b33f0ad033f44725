# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How good are the forecasts at the stations?
#
# We have three families of distributions, two models and a free choice of training window. Which
# should a forecaster use, and does it matter? *Verification* answers by replaying the past: issue
# each day's forecast from what was known then, and compare it with what happened. This chapter
# repeats Section 5.1 of [the paper](../book/reference/bibliography.md#scheuerer2015).
#
# **You will learn**
#
# - how to check that probabilities mean what they say, in the tails too;
# - how to compare forecasts fairly, and how to tell a small difference from luck;
# - what a longer window gains, and what it risks.

# %% tags=["hide-cell"]
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import wind_lib as wl
from wind_book import cached, interactive, load_study, say, show, table
from wind_book.evidence import block_length
from wind_book.page import in_brief
from wind_book.published import paper_table_1
from wind_kit import plots

plots.use_style()

# %% [markdown]
# ## Do the probabilities mean what they say?
#
# A forecast should be as sharp as it can be while staying *calibrated*
# ([Gneiting et al., 2007](../book/reference/bibliography.md#gneiting2007calibration)): what it gives
# a probability of 10% should happen one time in ten. To check that, put each observation
# $y$ into its own forecast's CDF. The number $F(y)$ is the *probability integral transform*, or
# PIT: the probability that the forecast gave to a wind no stronger than the one that blew. If $y$
# really comes from $F$, then for any $p$ between 0 and 1,
#
# $$
# P\bigl(F(y) \le p\bigr) = P\bigl(y \le F^{-1}(p)\bigr) = p. \tag{7.1}
# $$
#
# So the PIT of a calibrated forecast is uniform, and its histogram is flat. It reads like a
# [rank histogram](data.ipynb). Use Figure 7.1 to make a U, a hump and a slope, and then look for
# those shapes in Figure 7.2.

# %% tags=["hide-input"]
interactive.pit_shapes(number="7.1")

# %% [markdown]
# Each family is [fitted anew every day](fitting.ipynb), to earlier days only. `study.forecast` gives
# what `wl.calibrate` makes of the study's later runs, with the full model and a window of 70 days.

# %%
study = load_study()
families = gamma, normal, logistic = "gamma", "truncated-normal", "truncated-logistic"

scores = {family: wl.score(study.forecast(family)) for family in families}
pit = {family: cases.pit.to_series().dropna() for family, cases in scores.items()}

# %% tags=["hide-input"]
leads = study.data.lead.values
size = 6.4, 0.8 + 1.4 * leads.size
figure, panels = plt.subplots(leads.size, 3, sharey=True, squeeze=False, figsize=size)
for panel, (lead, family) in zip(panels.flat, product(leads, families), strict=True):
    plots.pit_histogram(panel, scores[family].pit.sel(lead=lead), colour=plots.COLOURS[family])
    panel.set(title=f"{family.split('-')[-1]}, {lead:g} h", xticks=[0, 1])
    panel.label_outer()
show(
    figure,
    study.origin,
    "PIT histograms of the full model. A calibrated forecast would follow the dashed line.",
    alt="A grid of PIT histograms, with a column for each family and a row for each lead time.",
    number="7.2",
    paper="Figure 5",
)

# %% [markdown]
# All three families have removed the raw ensemble's deep U, and the logistic's histogram is the
# flattest. They differ most in the outer bars. Warnings are issued from the tails, so Table 7.1
# counts how often the wind fell beyond the quantiles that the forecasts called rare.

# %%
tails = {
    family: {f"below {p:.0%}": 100 * np.mean(values < p) for p in [0.01, 0.05]}
    | {f"above {p:.0%}": 100 * np.mean(values > p) for p in [0.95, 0.99]}
    for family, values in pit.items()
}

# %% tags=["hide-input"]
rows = pd.DataFrame(tails).assign(calibrated=[1.0, 5, 5, 1]).T
caption = "The percentage of observations beyond four quantiles of their forecasts."
table(rows, study.origin, caption, decimals=1, number="7.1")

# %% [markdown]
# Judge each rate against the last row. The normal's 99% quantile is exceeded about twice as often
# as it should be. The gamma is right at the top, but the wind falls below its 1% quantile more than
# three times too often. The logistic is close at both ends. The paper reports the same pattern, and
# puts it down to the shapes of the families. Shape is not the only cause, though. A fit takes its
# width from the very days that it was tuned to, and new days are a little harder, and the errors grow
# with the wind more than the fitted variance does. So even the right family would miss too often.
# [The scorecard](scorecard.ipynb) tells these causes apart.
#
# No family can foresee an exact calm, whose PIT is always 0. Calms are about 0.6% of these cases,
# so they use up more than half of the lowest 1%.
#
# ### Coverage and sharpness
#
# Many users want an interval. The central 90% interval runs from the 5% to the 95% quantile. Its
# *coverage* is the share of observations that it holds, and its width measures sharpness.

# %%
raw = wl.score(study.later)
summary = wl.summarise({"raw ensemble": raw} | scores)

# %% tags=["hide-input"]
rows = {"coverage (%)": 100 * summary.coverage, "width (m/s)": summary.width}
caption = "Central 90% intervals. An ensemble needs 19 members or more to have one."
table(pd.DataFrame(rows), study.origin, caption, decimals=1, number="7.2")

# %% [markdown]
# In Table 7.2 the raw interval is less than half as wide as the others, but it holds fewer than
# half of the observations. Narrowness is a virtue only once the coverage is right. All three
# families fall a little short of 90%, the logistic least.
#
# ## A fair contest
#
# The [CRPS](distributions.ipynb) rewards calibration and sharpness together, so it can rank all our
# contestants: three families, every window, and two models. The simplified model corrects the
# ensemble mean at each station. The full model also weights the members and uses their spread.
# To save time, the other windows forecast only `every` fourth day, though all days train them.
# This cell takes some minutes the first time, and then reads the stored forecasts.

# %%
crps = {}
for family, window, model in product(families, study.windows, ["full", "simplified"]):
    every = 1 if window == study.window else 4
    forecast = study.forecast(family, window, model == "simplified", every)
    crps[family, window, model] = forecast.obs.copy(
        data=wl.distribution(forecast).crps(forecast.obs)
    )

# %% [markdown]
# There is a trap here. After a gap in a station's record, a short window and a long one resume on
# different days. A method that happened to sit out a storm would look better than it is. So we keep
# only the cases that every contestant has, the raw ensemble included.

# %%
common = sum(crps.values(), raw.crps).notnull()  # a sum lacks whatever one of its terms lacks

means = {key: x.where(common).mean(["init_time", "station"]).to_series() for key, x in crps.items()}
ours = pd.concat(means, names=["family", "window", "model"])

# %%
say(f"""
That leaves {int(common.sum()):,} cases, or {common.sum() / study.later.obs[::4].count():.0%} of the
observations on those days. Table 7.3 has their scores.
""")

# %% tags=["hide-input"]
raw_means = raw.crps.where(common).mean(["init_time", "station"]).to_series()
full, simple = (ours.xs(m, level="model").unstack("window") for m in ["full", "simplified"])
stars = full.round(3).eq(full.round(3).min(axis=1), axis=0).map({True: "*", False: ""}.get)
cells = full.map("{:.3f}".format) + stars + simple.map(" ({:.3f})".format)
cells = cells.swaplevel().loc[list(product(leads, families))]
cells.index = [f"{lead:g} h, {family.split('-')[-1]}" for lead, family in cells.index]
cells = cells.rename(columns="{} days".format).rename_axis(columns=None)
listed = ", ".join(f"{score:.3f} at {lead:g} h" for lead, score in raw_means.items())
caption = f"""Mean CRPS (m/s) of the full (and simplified) model, on every fourth day. Stars mark
the best windows. The raw ensemble scores {listed}."""
table(cells, study.origin, caption, number="7.3", paper="Table 1")

# %% [markdown]
# Read the large differences first. Here as in the paper, calibration takes between a quarter and two
# fifths off the raw ensemble's score, while the contestants at one lead time lie within 0.025 m/s of
# each other. So the decision to calibrate matters far more than any choice of how.
# [Chapter 18](rivals.ipynb) asks whether that holds for quite different methods too.
#
# Compare patterns with the paper, not digits. The simulation was adjusted toward the paper's raw
# scores, and its large gain is **built in**, because we gave it biases to correct.
#
# ## How long a window?
#
# A short window gives noisy coefficients. A long one gives steady coefficients for a season that
# has passed. This is the *bias–variance trade-off*, and the best length lies where a further day
# adds as much staleness as it removes noise. Figure 7.3 draws our table and the paper's.

# %% tags=["hide-input"]
paper = paper_table_1().set_index(["family", "window", "model", "lead"]).crps
figure, panels = plt.subplots(3, 2, sharex=True, figsize=(6.4, 6.4))
for column, (source, means) in zip(panels.T, [("ours", ours), ("paper", paper)], strict=True):
    for panel, (lead, of_lead) in zip(column, means.groupby("lead"), strict=False):
        for (family, model), line in of_lead.groupby(["family", "model"]):
            style = "^so"[families.index(family)] + ("-" if model == "full" else ":")
            label, colour = f"{family.split('-')[-1]}, {model}", plots.COLOURS[family]
            panel.plot(line.index.unique("window"), line, style, c=colour, ms=3, lw=1, label=label)
        panel.set_title(f"{source}, {lead:g} h")
        panel.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
for panel in panels[raw_means.size :, 0]:
    panel.remove()
figure.supxlabel("training window (days)")
figure.supylabel("mean CRPS (m/s)")
figure.legend(*panels[0, 1].get_legend_handles_labels(), loc="outside upper center", ncols=3)
show(
    figure,
    f"{study.origin}, beside the paper's published numbers",
    "Each panel has its own scale, and none starts at zero.",
    alt="Falling curves of CRPS against window length, by family, model and lead time.",
    number="7.3",
)

# %% [markdown]
# A window of 30 days costs about 2 to 3% more than the best one, and from 60 days on the curves are
# nearly level. Some of the paper's turn up again at 80 days, so it settles on 70. Our best window is
# the longest that we tried, so let us try longer ones, at the last lead time and on every
# fourth day.

# %%
some, longer = study.data.sel(lead=[study.lead]), {}
for days in [120, 365]:
    if days <= study.earlier.init_time.size:
        forecast = cached(wl.calibrate, some, window=days, start=study.start, every=4)
        longer[days] = saved = wl.skill(wl.score(forecast), scores[logistic])
        print(f"{days} days save {saved.mean:.1%} of the CRPS with {study.window} days")

# %% [markdown]
# The score keeps falling, up to a whole year. So **the simulation does not show the trade-off**: its
# errors change too little with the season for any window to grow stale. The paper's best window is a
# finding about its own data, and [the real gusts](real_data.ipynb#calibration-at-the-stations) can
# neither confirm nor refute it. We go on with 70 days, to follow the paper.
#
# ## Is a difference real?
#
# The contestants differ in the second or third decimal. Would another year rank them the same way?
# To judge that, work with *paired* differences, case by case. A stormy day is hard for everybody,
# and that shared difficulty cancels. Here is the full model less the simplified one, on all days.

# %%
window = study.window
chosen = crps[logistic, window, "full"]
difference = chosen - crps[logistic, window, "simplified"]
daily = difference.mean(["lead", "station"]).dropna("init_time").values

by_cases = 1.96 * float(difference.std() / np.sqrt(difference.count()))
by_days = 1.96 * daily.std() / np.sqrt(daily.size)
print(f"mean {daily.mean():z.4f} m/s, ± {by_cases:.4f} from cases, ± {by_days:.4f} from days")

# %% [markdown]
# Each ± is 1.96 standard errors, which makes a 95% interval if the values are independent. The
# cases are not, because the stations of one day share its weather. Counting days makes the interval
# five times as wide. But days may not be independent either: weather lasts, and successive fits
# share most of their window.
#
# ### The block bootstrap
#
# The *block bootstrap* ([Künsch, 1989](../book/reference/bibliography.md#kunsch1989)) builds
# artificial years from blocks of consecutive days, drawn at random with replacement. Each block
# keeps whatever links its days. The central 95% of those years' means make the interval.
# `block_length` chooses a fortnight, unless the record is too short for that.


# %%
def block_bootstrap(daily, block, draws=2000):
    rng, n, means = np.random.default_rng(0), daily.size, []
    for _ in range(draws):
        starts = rng.integers(n, size=int(np.ceil(n / block)))
        days = (starts[:, None] + np.arange(block)).ravel()[:n]
        means.append(daily[days % n].mean())  # the first day follows the last
    return np.quantile(means, [0.025, 0.975])


block = block_length(difference)
by_hand = block_bootstrap(daily, block)
library = wl.compare(wl.score(study.forecast()), wl.score(study.forecast(simplified=True)), block)
print("by hand: {:z.4f} to {:z.4f} m/s".format(*by_hand))
print(f"library: {library.low:z.4f} to {library.high:z.4f} m/s")

# %% [markdown]
# `wl.compare` does the same, except that it weights each day by its number of cases.
#
# ### Why is this interval narrower?
#
# We allowed for dependence, and the interval shrank by almost a third. To see why, let $\rho_k$ be
# the *autocorrelation* of the daily differences: their correlation with themselves $k$ days later.
# With $n$ days of variance $s^2$ and blocks of $\ell$ days, the bootstrap's means have about the
# variance
#
# $$
# \frac{s^2}{n} \Bigl[ 1 + 2 \sum_{k=1}^{\ell - 1} \Bigl(1 - \frac{k}{\ell}\Bigr) \rho_k \Bigr] .
# \tag{7.2}
# $$
#
# For independent days the bracket is 1. Positive autocorrelations raise it, because a lucky day
# tends to bring more luck. Negative ones lower it, because luck tends to be paid back. Figure 7.4
# shows ours, and for contrast those of the gain over the raw ensemble.

# %%
over_raw = (chosen - raw.crps).mean(["lead", "station"]).dropna("init_time").values
series = {"full − simplified": daily, "full − raw": over_raw}
lags, rho, bracket = np.arange(1, block), {}, {}
for label, x in series.items():
    rho[label] = np.array([np.corrcoef(x, np.roll(x, k))[0, 1] for k in lags])
    bracket[label] = 1 + 2 * (1 - lags / block) @ rho[label]
    statistic = x.mean() / np.sqrt(x.var() / x.size * bracket[label])
    print(f"{label}: bracket {bracket[label]:.2f}, Diebold–Mariano statistic {statistic:.1f}")

# %% tags=["hide-input"]
figure, panels = plt.subplots(1, 2, sharey=True, figsize=(6.4, 2.7))
for panel, (label, values) in zip(panels, rho.items(), strict=True):
    panel.axhspan(*np.array([-1.96, 1.96]) / np.sqrt(daily.size), color="0.88")
    panel.bar(lags, values)
    panel.set(title=label, xlabel="days apart", xticks=lags[::3])
panels[0].set_ylabel("autocorrelation")
show(
    figure,
    study.origin,
    "Independent days would keep 19 bars in 20 inside the grey band.",
    alt="Small, mostly negative bars on the left. Large positive ones at first on the right.",
    number="7.4",
)

# %% [markdown]
# The gain over the raw ensemble comes in spells. Its bracket is about 3, so blocks widen its
# interval, which is the usual outcome. The difference between the two models has no such spells.
# Its autocorrelations are small, but the first five are all negative, and its bracket is about a
# half.
#
# Do not lean on that. A year holds only 26 fortnights, so the width of the interval is itself a
# rough estimate. When blocks give a narrower interval than single days
# do, the cautious choice is the wider one.
#
# The mean difference divided by the root of equation (7.2) is the statistic of the *Diebold–Mariano
# test* ([Diebold and Mariano, 1995](../book/reference/bibliography.md#diebold1995)), which you will
# meet in many papers. If two forecasts are equally good, it is roughly standard normal, so a value
# beyond ±1.96 corresponds to an interval that excludes zero. Both of ours lie beyond it. Table 7.4
# gives intervals, because they also show how large a difference is.

# %%
rivals = {"simplified": (logistic, window, "simplified"), "normal": (normal, window, "full")}
rivals["gamma"] = gamma, window, "full"
rivals |= {f"{w} days": (logistic, w, "full") for w in study.windows if w != window}
found = {}
for label, key in rivals.items():
    pair = [(1000 * each).to_dataset(name="crps") for each in (chosen, crps[key])]
    scored_days = block if key[1] == window else max(block // 4, 1)  # in one block
    found[label] = wl.compare(*pair, scored_days), wl.compare(*pair, 1)

# %% tags=["hide-input"]
paper_means, rows = paper.groupby(["family", "window", "model"]).mean(), {}
for label, key in rivals.items():
    theirs = 1000 * (paper_means[logistic, window, "full"] - paper_means[key])
    rows[label] = *(in_brief(estimate, 2) for estimate in found[label]), theirs
table(
    pd.DataFrame(rows, index=["by blocks", "by single days", "the paper's"]).T,
    f"{study.origin}, beside the paper's published numbers",
    f"""Mean CRPS (0.001 m/s) of the full logistic model with {window} days, less that of each
    rival, with 95% intervals. Negative favours that model. The other windows are compared on every
    fourth day. The paper's come from rounded scores.""",
    decimals=1,
    number="7.4",
)

# %% [markdown]
# By either interval, the truncated logistic beats the gamma, and it beats the truncated normal by a
# margin that no user would notice. The paper ranks them in the same order. Windows of 50 days or
# fewer are worse than 70 days, but the days that we scored cannot tell 60 or 80 days from 70.
#
# The gain from step 2 is less sure. Its interval excludes zero by blocks but not by single days, so
# the simulation leaves it in doubt. The paper's gain is nearly four times ours. That is no
# contradiction: the gain depends on how much the members differ and on how much their spread knows,
# and in a simulation both are assumptions.
#
# ## Where it breaks
#
# A flat histogram speaks of all cases together, and faults can cancel in it. A calibrated forecast
# should also be right on any subset that we can pick *in advance*, such as the days that it expects
# to be windy. So for Figure 7.5 we sort each station's forecasts into fifths by $\mu$.


# %%
def misses_by_fifth(forecast, column):
    """The percentage of misses, in fifths of each station's own values of a column."""
    cases = forecast[column].reset_coords(drop=True).to_dataframe()
    cases = cases.assign(pit=wl.distribution(forecast).cdf(forecast.obs).ravel()).dropna()
    fifth = np.ceil(5 * cases[column].groupby(["station", "lead"]).rank(pct=True)).astype(int)
    missed = pd.DataFrame({"below": cases.pit < 0.05, "above": cases.pit > 0.95})
    return 100 * missed.groupby(fifth).mean()


forecast = study.forecast(logistic)
misses = misses_by_fifth(forecast, "mu")

# %% tags=["hide-input"]
figure, panel = plt.subplots(figsize=(6, 3))
panel.bar(misses.index - 0.18, misses.below, 0.36, label="observed below the interval")
panel.bar(misses.index + 0.18, misses.above, 0.36, label="observed above it", hatch="//")
panel.axhline(5, color="black", linestyle="--", linewidth=0.9)
panel.set_xticks(range(1, 6), ["calmest", "2nd", "3rd", "4th", "windiest"])
panel.set(xlabel="fifth of the station's forecasts", ylabel="share of cases (%)")
figure.legend(loc="outside upper center", ncols=2)
show(
    figure,
    study.origin,
    "Misses of the truncated logistic's 90% interval. Every bar should end at the dashed line.",
    alt="Pairs of bars for five groups of forecasts, from calmest to windiest.",
    number="7.5",
)

# %% [markdown]
# The interval covers about 92% of the calmest forecasts, but only 86% of the windiest. It is
# overconfident just when the wind matters most. Errors tend to grow with the speed, but the model's
# variance follows the speed only as far as the ensemble's spread does. And a high forecast lies at
# the edge of the window's data, where the fitted line is least certain.
#
# ## What to take away
#
# - A flat PIT histogram is the first check. Families that nearly tie can still differ in the tails.
# - Compare methods on the same cases, by paired differences, and resample whole blocks of days.
# - Ask how large a difference is, as well as whether it is real.
# - Calibration on average does not promise calibration on windy days.
#
# [The next chapter](verification_elsewhere.ipynb) takes the stations away.
#
# In [Lab 4](lab4_verification.ipynb) you run a rolling verification yourself.
#
# ## Read next
#
# - [Gneiting et al. (2007)](../book/reference/bibliography.md#gneiting2007calibration) set out the
#   kinds of calibration, and what a flat PIT histogram cannot show.
# - [Diebold and Mariano (1995)](../book/reference/bibliography.md#diebold1995) test whether two
#   forecasts are equally accurate.
# - [Lerch et al. (2017)](../book/reference/bibliography.md#lerch2017) explain why forecasts must
#   not be judged on extreme outcomes alone.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# Repeat the count of Figure 7.5, but sort the cases by the *observed* wind. Would a perfect
# forecaster pass this test?

# %% tags=["solution"]
drawn = wl.distribution(forecast).ppf(np.random.default_rng(0).random(forecast.mu.shape))
perfect = forecast.assign(obs=forecast.obs.copy(data=drawn))

above = {}
for label, tested in {"ours": forecast, "perfect": perfect}.items():
    above[label] = misses_by_fifth(tested, "obs").above.iloc[-1]
    print(f"{label}: {above[label]:.0f}% of the strongest winds lie above the interval")

# %% [markdown] tags=["solution"]
# No. Observations drawn from the forecasts themselves make the forecasts perfect, and they still
# show about three times the nominal 5%. Choosing cases by their outcome selects the upward
# surprises, so anybody judged only on the storms that happened would learn to exaggerate. This is
# the *forecaster's dilemma*, which [the chapter on warnings](storm_warnings.ipynb) resolves.

# %% [markdown] tags=["exercise"]
# Could one factor on every $\sigma$ bring the truncated normal's coverage to 90%? Choose the factor
# on the first half of the test period and try it on the second. What happens to the CRPS? What
# would you change to mend the windy days in particular?

# %% tags=["solution"]
example = study.forecast(normal).sel(lead=study.lead)
half = example.init_time.size // 2
first, second = example.isel(init_time=slice(half)), example.isel(init_time=slice(half, None))


def widened(part, factor):
    return wl.score(part.assign(sigma=factor * part.sigma)).mean()


best = min(np.arange(0.9, 1.3, 0.02), key=lambda factor: abs(widened(first, factor).covered - 0.9))
for factor in [1, best]:
    result = widened(second, factor)
    print(f"factor {factor:.2f}: coverage {result.covered:.1%}, CRPS {result.crps:.4f} m/s")

# %% [markdown] tags=["solution"]
# The factor closes about half of the gap, and the CRPS hardly moves, because near its minimum it is
# flat in $\sigma$. But a factor chosen in one season may not suit the next, and it widens calm and
# windy days alike. To treat them differently, add a term in $\mu^2$ to the variance.
