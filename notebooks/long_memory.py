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
# # A longer memory
#
# The paper trains each forecast on the last 70 days and throws everything older away. Coefficients
# from so few days are noisy. In October they have been learnt in summer, although the archive is
# full of Octobers. And a new station waits almost seven weeks for its first forecast. Can we do
# better by changing only the training, and leaving the model as it is?
#
# From here on the book goes beyond the paper. This chapter and the next each mend one of its two
# halves. [Chapter 14](one_regression.ipynb) then replaces both halves, and gains more.
#
# **You will learn**
#
# - how to weight past days by their age and season;
# - how *shrinkage* lets a station borrow from the network, and so forecast from its first day;
# - what these ideas gain, and how to notice when a long memory does harm.
#
# We use the [real gusts](real_data.ipynb) of
# [Ertz and Friederichs (2025)](../book/reference/bibliography.md#ertz2025). A method looks too good
# on the data that chose its constants, which is called *overfitting*. So we chose ours on the gusts
# up to 2012 and on the simulated 2011, and every score below comes from later years.

# %% tags=["hide-cell"]
import textwrap
import warnings
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr

import wind_lib as wl
from wind_book import REAL, THEORY, cached, load_study, memory, show, table
from wind_book.page import in_brief
from wind_kit import datasets, plots
from wind_lib.emos.memory import RECENT_DAYS, Memory, memory_weight
from wind_lib.emos.network import carry_over, shrink
from wind_lib.verification import same_cases

plots.use_style()

# %% [markdown]
# ## Let old days count a little
#
# [Step 1](fitting.ipynb) chooses a station's $a$, $b$ and $\xi$ to minimise the mean CRPS over its
# window. The window trusts the 70th day back as much as yesterday, and the 71st not at all. Our
# weights fade with age instead, and return whenever the season does (Figure 12.1).

# %% tags=["hide-input"]
ages = np.arange(1, 1900)
figure, axes = plt.subplots(figsize=(5.2, 2.8))
axes.fill_between(ages, memory_weight(ages), label="long memory")
axes.plot(ages, ages <= 70, color=plots.COLOURS["local"], label="70-day window")
axes.set(xlabel="age of the training day (days)", ylabel="weight", xticks=365 * np.arange(6))
axes.legend()
alt = "A narrow box for the window; a falling curve and five low yearly blocks for the long memory."
show(figure, THEORY, "The weight of a training day.", alt, number="12.1")

# %% [markdown]
# The day that lies $t$ days back gets the weight $v_t = 1 / (1 + t/10)$ for half a year. It gets
# $v_t = 0.15$ if it lies within 20 days of today's date in one of the last five years, and
# otherwise none. We then minimise
#
# $$
# \sum_t v_t \, \mathrm{CRPS}\bigl(F(a + b f_{\star t},\, \xi^2),\, y_t\bigr). \tag{12.1}
# $$
#
# Days of unequal weight hold as much evidence as $n = (\sum_t v_t)^2 / \sum_t v_t^2$ days of equal
# weight. We call $n$ the *effective number of days*.
#
# ## Borrow from the network
#
# Weights cannot help a station that has no past. But its line $a + b f_\star$ will probably
# resemble the lines of the other stations. Suppose that their slopes have the mean $\bar b$ and the
# variance $\tau^2$, and that our station's own estimate $\hat b$ has the sampling variance $e^2$.
# These are two independent guesses at one number, and the best blend weights each by one over its
# variance:
#
# $$
# b = \bar b + \frac{\tau^2}{\tau^2 + e^2} \, (\hat b - \bar b). \tag{12.2}
# $$
#
# This is shrinkage. With no days at all, $e^2$ is infinite and we get the network's slope. As $n$
# grows, $e^2$ falls and the station's own estimate takes over. Both variances are estimated from
# the data, which makes this an *empirical Bayes* method.
#
# The library shrinks $a$ and $b$ together, with equation (12.2) in matrices; `help(shrink)` gives
# the formula. It adds the remaining uncertainty of $\mu$ to $\xi^2$, so a young station's forecast
# is wide at first. Until the station has 20 days it carries the flag `borrowed`, and takes no part
# in step 2 or in kriging.
#
# ## Carry over yesterday's surprise
#
# Weather comes in spells, and so do a model's errors. At one station, yesterday's error is mostly
# chance. Summed over the network, chance cancels and the spell remains. We call
# $r = \sum_s (y_s - \mu_s) / \sum_s \mu_s$ the day's *surprise*: $r = 0.05$ says that the whole
# country was 5% windier than forecast. We multiply today's $a$ and $b$ by
#
# $$
# 1 + \rho^{\,t} \, r', \tag{12.3}
# $$
#
# where $r'$ is the latest surprise less the usual one, $t$ is its age in days, and $\rho$ is the
# correlation between the surprises of consecutive remembered days. No error counts for more than
# $3\xi$, so that one broken anemometer cannot move a country's forecasts, and the factor is held
# between 0.5 and 1.5.
#
# ## What it gains
#
# Here are the three ideas in turn. `Memory.recall` gathers the days that were known before each of
# some runs, from new to old, with their weights. To see what the earlier years are worth, we first
# fit without them.

# %%
FAMILY = "truncated-logistic"


def in_stages(runs, times, f, y):
    """Return mu and sigma for some runs after each ingredient. `f` and `y` are (run, station)."""
    past = Memory.recall(times, lead=0, wanted=runs, mean=f, obs=y)
    weight = past.weight * (past.age <= RECENT_DAYS)[..., None]
    recent = Memory(*(v[:, :RECENT_DAYS] for v in (past.age, past.mean, past.obs, weight)))

    fits = {"age weights": recent.fit(FAMILY)}
    fits["+ earlier years"] = past.fit(FAMILY)  # equation (12.1)
    fits["+ shrinking"] = shrink(fits["+ earlier years"], past, f[runs], FAMILY)  # equation (12.2)
    fits["+ carry-over"] = carry_over(fits["+ shrinking"], past)  # equation (12.3)
    return {name: fit.predict(f[runs]) for name, fit in fits.items()}


def in_tens(runs, *record):
    """Do that for ten runs at a time, to save memory, and join the results."""
    parts = [in_stages(runs[k : k + 10], *record) for k in range(0, runs.size, 10)]
    return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}


# %% [markdown]
# `wl.calibrate(gusts, training="long-memory", simplified=True)` does all three, and on the command
# line the option is `--training long-memory`. With an ensemble, step 2 remains the paper's.
#
# The method to beat is the paper's 70-day window, so we forecast the runs of 2013–2018 that it
# does. `wl.skill` gives each gain in Table 12.1 an interval, by resampling fortnights and stations.

# %%
gusts = datasets.rea6_gusts()
window = cached(wl.calibrate, gusts, simplified=True).sel(init_time=slice("2013", "2018"))
window = window.dropna("init_time", how="all", subset=["mu"])

runs = gusts.get_index("init_time").get_indexer(window.init_time)
f, y = gusts.ensemble.values[:, 0, :, 0], gusts.obs.values[:, 0]
stages = {"window": wl.score(window)}
for name, (mu, sigma) in cached(in_tens, runs, gusts.init_time.values, f, y).items():
    forecast = window.copy(deep=True)
    forecast.mu[:, 0], forecast.sigma[:, 0] = mu, sigma
    stages[name] = wl.score(forecast)

over = ["init_time", "station"]
gains = {b: wl.skill(stages[b], stages[a], over=over).percent for a, b in pairwise(stages)}
gains["all together"] = wl.skill(stages["+ carry-over"], stages["window"], over=over).percent

# %% tags=["hide-input"]
rows = pd.DataFrame({"CRPS (m/s)": wl.summarise(stages).crps}, [*stages, "all together"])
rows["gain (%), 95% interval"] = pd.Series(gains).map(in_brief)
table(
    rows,
    REAL,
    "Each ingredient's gain over the row above, and all of them over the window.",
    number="12.1",
)

# %% [markdown]
# Together they lower the CRPS by about 4%. Our aim, set beforehand, was 3%, and the interval
# reaches below that. Most of the gain comes from the earlier years. Shrinkage does nothing for
# stations with so long a past.
#
# Not everybody has five years in hand. So we repeat the comparison with each year of the gusts as a
# record of its own, and on the simulated study, which has an ensemble and at most one
# earlier year. `memory.remember` is a cached `wl.calibrate` with a long memory.

# %%
years = []
for year, days in window.init_time.groupby("init_time.year"):
    period = {"start": days.values[0], "end": days.values[-1]}
    years.append(memory.remember(gusts.sel(init_time=str(year)), simplified=True, **period))

study = load_study()
lead = {"lead": [study.lead]}
long = memory.remember(study.data.sel(lead), window=study.window, start=study.start)
pairs = {"gusts, single years": (window, xr.concat(years, "init_time"))}
pairs[study.label] = study.forecast().sel(lead), long
short = {n: {"window": wl.score(a), "long memory": wl.score(b)} for n, (a, b) in pairs.items()}
short_gains = {
    name: wl.skill(both["long memory"], both["window"], over=over).percent
    for name, both in short.items()
}

# %% tags=["hide-input"]
rows = pd.DataFrame({name: wl.summarise(both).crps for name, both in short.items()}).T
rows.columns.name = None
rows["gain (%), 95% interval"] = pd.Series(short_gains).map(in_brief)
table(rows, f"{study.origin} and real data", "Mean CRPS (m/s) on short records.", number="12.2")

# %% [markdown]
# The long memory still wins, but by only one or two per cent (Table 12.2). In the simulation,
# [a plain window of a year does as well](scorecard.ipynb#what-we-add).
#
# ## A new station
#
# To see a station open, we hide its past. Five times a year, another fifth of the network loses all
# its earlier observations, and we forecast its first week. Table 12.3 compares that with the raw
# model, and with the regional fit, which has one line for the whole country. A new station could
# also be kriged, as in [the next chapter](guided_gridding.ipynb).


# %%
def first_weeks(gusts, openings=("07-01", "07-21", "08-10", "08-30", "09-19")):
    weeks, settings = [], {"simplified": True, "training": "long-memory"}
    for year in range(2013, 2019):
        record = gusts.sel(init_time=slice(str(year - 5), None))  # all that is remembered
        for day, fold in zip(openings, wl.station_folds(gusts), strict=True):
            start, new = pd.Timestamp(f"{year}-{day}"), gusts.station.isin(fold)
            opened = record.assign(obs=record.obs.where(~new | (record.init_time >= start)))
            days = record.init_time.sel(init_time=slice(start, start + pd.Timedelta(days=7))).values
            if days.size:  # the record has a gap in 2017
                with warnings.catch_warnings(action="ignore"):  # of breaks, to which we shall come
                    week = wl.calibrate(opened, **settings, start=days[0], end=days[-1])
                weeks.append(week[["mu", "sigma", "obs"]].where(new))
    return xr.concat(weeks, "init_time")


regional = cached(wl.calibrate, gusts, simplified=True, regional=True, start="2013")
first_week = {"raw": wl.score(gusts), "regional": wl.score(regional), "window": stages["window"]}
first_week["new station"] = wl.score(cached(first_weeks, gusts))
first_week = dict(zip(first_week, same_cases(first_week.values(), "crps"), strict=True))
new_gains = {
    name: wl.skill(first_week["new station"], first_week[name], over=over).percent
    for name in ["raw", "regional", "window"]
}

# %% tags=["hide-input"]
rivals = {"raw": "raw model", "regional": "regional fit", "window": "window, past not hidden"}
rows = pd.DataFrame({"CRPS (m/s)": wl.summarise(first_week).crps})
rows["new station's gain (%), 95% interval"] = pd.Series(new_gains).map(in_brief)
table(rows.rename(rivals), REAL, "The first week of stations that have just opened.", number="12.3")

# %% [markdown]
# In its first week the new station beats the regional fit by about 6%. It comes within 3% of the
# paper's window, which has ten weeks of the station's own past.
#
# Borrowing needs five established stations, and it takes the newcomer for one more of their kind.
# So the first forecasts on a summit will be too calm if all the others stand in the lowlands. A
# wild first report also moves the next forecast without widening it.
#
# ## Where it breaks
#
# A long memory assumes that the past still applies. But masts are moved, trees grow, and weather
# models are replaced. We take a quarter of the stations as our network, and pretend that every
# third of those moved to a sheltered site on 1 July 2014, where the gusts are 30% weaker.

# %%
few = gusts.isel(station=slice(None, None, 4))
moved = few.station.isin(few.station[::3])
since = few.init_time >= np.datetime64("2014-07-01")
changed = few.assign(obs=few.obs * (1 - 0.3 * (moved & since)))

settings = {"simplified": True, "start": "2014", "end": "2016"}
after = {
    "window": wl.score(cached(wl.calibrate, changed, **settings)).isel(station=moved),
    "long memory": wl.score(memory.remember(changed, **settings)).isel(station=moved),
}

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(5.2, 3))
for (name, cases), colour in zip(after.items(), [plots.COLOURS["local"], "C0"], strict=True):
    daily = cases.crps.where(after["window"].crps.notnull()).mean(["lead", "station"]).to_series()
    axes.plot(daily.resample("SMS").mean(), "o-", color=colour, label=name, markersize=3)
axes.axvline(pd.Timestamp("2014-07-01"), color="black", linestyle=":", linewidth=1)
axes.set(ylabel="mean CRPS (m/s)", ylim=(0, None))
axes.xaxis.set_major_locator(plt.matplotlib.dates.MonthLocator([1, 7]))
axes.legend()
caption = "Half-monthly scores at the stations that moved on the dotted date."
alt = "Both scores jump at the move. The long memory's stays above the window's for two summers."
show(figure, f"{REAL}, altered on purpose", caption, alt, number="12.2")

# %% [markdown]
# The window has forgotten the old site after 70 days (Figure 12.2). The long memory scores about a
# third worse than the window in the next year, and a sixth worse in the year after. That is far
# more than it ever gains, so `calibrate` looks for such *breaks* and warns of them.

# %%
with warnings.catch_warnings(record=True) as caught:
    wl.calibrate(changed, training="long-memory", start="2014-09-02", end="2014-09-02")
for warning in caught:
    print(textwrap.fill(str(warning.message), 80))

# %% [markdown]
# It names all the stations that moved and no others, and dates each move to within a week. The
# check is a *change-point test*. It tries each day of the last half year as the date of a break,
# and compares the station's mean error since then with the mean before, by Student's $t$. It warns
# if $|t| > 7$ and the step exceeds about 15%. We chose these limits on the years up to 2012. How
# often does it warn in the later years as they are, and how soon after a loss of wind?

# %%
sampled = gusts.init_time.sel(init_time=slice("2013", None)).values[::5]
alarmed = memory.break_alarms(gusts, sampled).groupby("init_time.year").any()
print(f"unaltered: a warning in {alarmed.mean():.1%} of the station-years")
waits = {loss: memory.days_to_alarm(gusts, "2014-07-01", 1 - loss) for loss in [0.4, 0.3]}
for loss, days in waits.items():
    print(f"{loss:.0%} less wind: half of the stations are named within {np.median(days):.0f} days")

# %% [markdown]
# A large break is usually found within a month. On the unaltered record the test warns in one or
# two of a hundred station-years. Those need not all be false alarms, since we do not know the stations'
# histories. A small break can pass unseen, and a sensor that falls silent goes on getting forecasts
# from its earlier seasons. So keep a record of your stations all the same.
#
# ## What to take away
#
# - A window is one choice of weights among many. Weights that fade with age and return with the
#   season give more evidence, and more of it is relevant.
# - Shrinkage blends a station's own fit with the network's. It matters when the record is short.
# - The gain is a few per cent, and a change at a station can cost much more. The regression of
#   [chapter 14](one_regression.ipynb) learns from the same past errors and gains more.
#
# ## Read next
#
# - [Lang et al. (2020)](../book/reference/bibliography.md#lang2020) compare training schemes for
#   temperature, and find that several years beat a sliding window.
# - [Efron and Morris (1977)](../book/reference/bibliography.md#efron1977) explain shrinkage without
#   much mathematics.
# - [Alexandersson (1986)](../book/reference/bibliography.md#alexandersson1986) gives the classic
#   test for a break in a station's record, which ours resembles.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# How many effective days does the long memory have in an unbroken record of 70 days, of half a
# year, and of six years? Guess first, then use `memory_weight(ages)`.

# %% tags=["solution"]
effective = {}
for length in [70, 180, 6 * 365]:
    v = memory_weight(np.arange(1, length + 1))
    effective[length] = v.sum() ** 2 / (v**2).sum()
    print(f"{length} days of record: {effective[length]:.0f} effective days")

# %% [markdown] tags=["solution"]
# On a record of 70 days the long memory has less evidence than the window, because its weights are
# unequal. It can win there only by being more up to date, and by borrowing.

# %% [markdown] tags=["exercise"]
# Follow the warning's advice: delete the observations that the moved stations made before the move.
# How does the long memory then compare with the window in 2015?

# %% tags=["solution"]
cleaned = changed.assign(obs=changed.obs.where(~moved | since))
forecast = memory.remember(cleaned, simplified=True, start="2015", end="2015")
mended = wl.summarise(after | {"old site deleted": wl.score(forecast).isel(station=moved)}).crps
print(mended.round(3).to_string())

# %% [markdown] tags=["solution"]
# The damage is gone. One season at the right site is worth more than five at the wrong one.

# %% [markdown] tags=["exercise"]
# Sort the long memory's cases, `stages["+ carry-over"]`, into classes by the weather model's value,
# and find the coverage of the 90% interval in each. What is wrong, and can training mend it?

# %% tags=["solution"]
cases = stages["+ carry-over"].assign(model=gusts.ensemble.mean("member")).to_dataframe()
coverage = cases.covered.groupby(pd.cut(cases.model, [0, 5, 10, 15, 60]), observed=True).mean()
print(coverage.round(2).to_string())

# %% [markdown] tags=["solution"]
# The intervals are too wide on calm days and too narrow on windy ones. Errors grow with the wind,
# but with one member $\sigma$ cannot follow. No training mends that. It takes a model whose spread
# grows with the wind, as that of [chapter 14](one_regression.ipynb) does.
