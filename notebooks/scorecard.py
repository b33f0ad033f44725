# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   real_data:
#   - rea6-gusts
#   - cosmo-de-eps-sample
# ---

# %% [markdown]
# # A scorecard
#
# Which claims of [the paper](../book/reference/bibliography.md#scheuerer2015) hold, and which of
# ours? We turn each claim into a number with a criterion, measure it, and let a rule give the
# verdict. [Figure 10.1](#the-verdicts) has them all. On real data we find this:
#
# - **Calibration at stations works.** Local EMOS beats the raw forecast with a fitted spread, and
#   it beats one fit for the whole country.
# - **The truncated logistic is the best of the three families**, by very little. But even its upper
#   tail is too light for gusts, and gales come far too often after an *all-clear*, a forecast
#   that gives them less than 1%.
# - **Kriging needs a good map of the mean wind.** With one, it beats the simple forecasts that do
#   without kriging. With a poor map it shows no such gain, and its spread is wrong at half of the
#   places. Model (d) differs from (c) by about 1% either way.
# - **We cannot tell** whether the second step of the fit helps, or whether 70 days are the best
#   window.
# - **Our additions lower the CRPS, but we cannot show that they are calibrated.**
#   [One regression](one_regression.ipynb) for the whole network gains most, though some of
#   [its rivals](rivals.ipynb) beat it at stations.
#
# The paper's data are not public, so nothing here can confirm or refute what it found *on them*.
# Where it leaves a choice open, [we list ours](../book/reference/choices.md).

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import wind_lib as wl
from wind_book import REAL, cached, claims, load_study, show, sources, storms, table
from wind_book.claims import CLAIMS, GAIN, INFERRED, OURS, PAPER, Claim, Measure, judge, scored
from wind_book.evidence import mean_anywhere
from wind_book.page import in_brief, show_code
from wind_kit import plots
from wind_kit.datasets import rea6_gusts
from wind_kit.exceedance import score_exceedance

plots.use_style()

# %% [markdown]
# ## The evidence
#
# The module `sources` gathers the forecasts of the other chapters. For each of these it gives a
# dictionary, from the name of a method to its scored cases.
#
# | source | cases |
# | --- | --- |
# | simulated | the study's later runs at its last lead time, at the stations and at [hidden ones](verification_elsewhere.ipynb) |
# | gusts | the [real gusts](real_data.ipynb) of [Ertz and Friederichs (2025)](../book/reference/bibliography.md#ertz2025) in 2013–2018, at the stations |
# | good map, poor map | the same gusts at hidden stations, kriged with their observed mean wind or with the model's |
# | ensemble sample | a small real sample of the paper's ensemble, from [Schulz and Lerch (2022)](../book/reference/bibliography.md#schulz2022) |

# %%
study = load_study()
names = [study.label, f"{study.label}, hidden", "gusts", "good map", "poor map", "ensemble sample"]
gathered = [*sources.study_sources(study), *sources.gust_sources(), sources.ensemble_source()]
evidence = dict(zip(names, gathered, strict=True))
gusts = evidence["gusts"]

# %% [markdown]
# We made the simulator overconfident, gave it local biases and an informative spread, and made its
# wind a regional wind times a local exposure. Where it only returns what we put in, the verdict is
# **built in**. That shows that the method finds such a fault, and says nothing about the real wind.
#
# ## From a claim to a verdict
#
# Each claim says that some number lies in a range. "Local fits beat a regional fit" says that their
# *gain*, the percentage of the rival's CRPS that they save, lies above zero. `wl.skill` estimates it
# with a 95% interval from
# [resampling days and stations](verification_elsewhere.ipynb). If the whole interval is inside the
# range, the claim holds. If it is wholly outside, the claim does not hold. Otherwise we cannot tell.


# %%
def verdict(estimate, least=0.0, most=np.inf):
    """Judge the claim that a number lies between `least` and `most`."""
    if least < estimate.low and estimate.high < most:
        return "holds"
    return "does not hold" if estimate.high < least or most < estimate.low else "cannot tell"


gain = wl.skill(gusts["local"], gusts["regional"], over=["init_time", "station"]).percent
print("{:.1f}% ({:.1f} to {:.1f}):".format(*gain), verdict(gain))

# %% [markdown]
# A claim that two things are about equal needs a tolerance, as in an *equivalence test*
# ([Lakens et al., 2018](../book/reference/bibliography.md#lakens2018)). The tolerances are our reading
# of the paper's words. With this many intervals, expect one or two to miss by chance.
#
# ### Could it have gone the other way?
#
# A rule is worthless if it also says "holds" when its claim is false. So we try it on a *negative
# control*: we run the real method in a world where the claim is false by construction. Take "the
# normal's upper tail is too light". We need winds that are like the gusts, except that they truly
# come from a truncated normal. We call that world the normal's *twin*.

# %% tags=["hide-input"]
show_code(sources, "twin")

# %% [markdown]
# In the twin, the errors grow with the wind as the gusts' do, while the fit keeps one $\sigma$ for
# calm and windy days. We calibrate there as we would anywhere, and try two rules. The tempting one
# convicts a family if clearly more than 1% of the winds pass its 99% quantile. The other asks for
# more such misses than the family has in a twin of the data at hand, which is a *parametric
# bootstrap*. `scored` adds the scores to a forecast, and `mean_anywhere` gives a mean with its
# interval.


# %%
def high_misses(data, family):
    """Calibrate, and give 100 to each wind above its 99% quantile, and 0 to the others."""
    pit = scored(cached(wl.calibrate, data, family, simplified=True)).pit
    return 100 * (pit > 0.99).where(pit.notnull())


real = rea6_gusts().sel(init_time=slice("2013", "2018"))
trials = {("the normal's twin", "truncated-normal"): sources.twin(real, "truncated-normal", 1)}
for family in ["truncated-normal", "gamma", "truncated-logistic"]:
    trials["real gusts", family] = real

rates = {}
for (winds, family), data in trials.items():
    missed, by_chance = (high_misses(each, family) for each in (data, sources.twin(data, family)))
    rates[winds, family] = mean_anywhere(missed), mean_anywhere(missed - by_chance)

# %% tags=["hide-input"]
MARKS = {"holds": "✓", "does not hold": "✗", "cannot tell": "?", "built in": "○"}
rows = {
    trial: [
        f"{MARKS[verdict(rate, least)]} {in_brief(rate, 2)}"
        for rate, least in zip(both, [1, 0], strict=True)
    ]
    for trial, both in rates.items()
}
rows = pd.DataFrame(rows, ["misses (%): above 1?", "less those in its twin: above 0?"]).T
caption = "Two rules for “the upper tail is too light”: ✓ holds, ? cannot tell."
table(rows, f"{REAL} and simulated twins", caption, number="10.1")

# %% [markdown]
# In the first row of Table 10.1, the tempting rule convicts the normal, although these winds are
# normal. A short window and a
# wrong model of the variance nearly double the misses by themselves. The second rule does not fall
# for that. On the real gusts it still convicts all three families, and the normal most clearly. A
# twin has only the faults that we give it, though: a variance that changes with the kind of weather
# would still be blamed on the shape.
#
# The project's tests give every claim such a control, and a world in which it must hold. Among them
# are identical members, a bias that drifts, a shuffled atlas, and neighbours that know nothing.
#
# ### The rules
#
# A claim names one of nine measures. The functions behind them follow, listed from the source that
# runs. You can [skip to the verdicts](#the-verdicts), and come back when one surprises you.
#
# | measure | function | what it estimates |
# | --- | --- | --- |
# | `GAIN` | `least_gain` | the gain in CRPS over the strongest of the rivals named |
# | `SHAPE` | `gain_by_shape` | the logistic's gain over a family, less its gain in that family's twin |
# | `MISSES` | `excess_misses` | how many more winds fall outside the ensemble than should |
# | `UPPER`, `LOWER` | `extra_misses` | how many more winds fall in a 1% tail than with another forecast, or in a twin |
# | `TAILS` | `worse_tail` | the share of the winds in the worse of the two 1% tails |
# | `BIAS` | `bias_removed` | how much of a station's lasting bias is removed |
# | `COVERED` | `well_covered` | the share of the stations whose 90% interval covers 85 to 95% |
# | `ALL_CLEAR` | `surprises` | the events after an all-clear, over those expected |

# %% tags=["hide-input"]
rules = "least_gain", "excess_misses", "misses", "extra_misses", "worse_tail", "gain_by_shape"
show_code(claims, *rules, "bias_removed", "well_covered")
show_code(storms, "surprises")

# %% [markdown]
# A `Measure` gives such a rule a name and a unit. A `Claim` says whose it is, names the measure and
# the methods that go into it, and gives the range, which is "above zero" unless stated. The
# dictionary `CLAIMS` numbers them from 1. `UNKRIGED` stands for the three simple rivals of Table 9.1, and
# `NORMAL` and `GAMMA` for a family with its twin.

# %% tags=["hide-input"]
show_code(claims, "CLAIMS")

# %% [markdown]
# To add a claim takes a few lines. Here are two more that the `PAPER` makes: that the fractional
# surface brings no `GAIN`, and that the doubt from interpolating is about as large as that about
# the weather. We allow (b) half a per cent. We read "about as large" as standard deviations within a
# factor of two, so that the kriging variance is 20 to 80% of the whole in the average case.


# %%
def kriging_share(kriged):
    """Divide the kriging variance by the whole variance of equation (6.6)."""
    return mean_anywhere((kriged.kriging_sd / kriged.sigma) ** 2).percent


SHARE = Measure("its share of the variance", "%", kriging_share)
MORE = {
    22: Claim(PAPER, "Model (b) is no better than (a)", GAIN, ("b", "a"), -np.inf, 0.5),
    23: Claim(PAPER, "Kriging's doubt equals the weather's", SHARE, ("d",), 20, 80),
}

# %% [markdown]
# ## The verdicts
#
# `judge` applies each claim's rule, and then `verdict`, in every source that has its methods. We
# sort the claims into the paper's, those that we have `INFERRED`, and `OURS`.

# %%
card = {
    number: claim
    for kind in (PAPER, INFERRED, OURS)
    for number, claim in (CLAIMS | MORE).items()
    if claim.kind == kind
}
results = judge(evidence, card)

# %% tags=["hide-input"]
ORIGIN = f"{study.origin} and real data"
COLOURS = {"holds": "C2", "does not hold": "C1", "cannot tell": "0.45", "built in": "C5"}
SHAPES = {study.label: "o", "real": "s", "real, good map": "^", "real, poor map": "v"}
shape_of = dict(zip(evidence, "oos^vs", strict=True))
tested = {number: card[number] for number in results.index.unique("claim")}
height = 0.56 * len(tested) + 1.7
figure = plt.figure(figsize=(6.2, height), layout="none")
top, kind = height - 0.65, None
for number, claim in tested.items():
    if claim.kind != kind:
        kind, top = claim.kind, top - 0.33
        figure.text(0.01, (top + 0.08) / height, f"What {kind}", weight="bold", size=12)
    top -= 0.56
    figure.text(
        0.01, (top + 0.41) / height, f"{number}. {claim.words}{'†' * claim.worded_after}", size=10.5
    )
    figure.text(0.04, (top + 0.24) / height, claim.criterion, size=9.5, color="0.3")
    strip = figure.add_axes((0.56, (top + 0.22) / height, 0.42, 0.32 / height), yticks=[])
    rows = results.loc[number]
    for row, (source, (mean, low, high), answer) in enumerate(rows.itertuples()):
        strip.plot([low, high], [row, row], color=COLOURS[answer])
        strip.plot(mean, row, shape_of[source], color=COLOURS[answer], markersize=5.5)
    strip.plot(min(claim.least, claim.most, key=abs), 0, alpha=0)  # keeps the limit in view
    strip.margins(x=0.12)
    left, right = strip.get_xlim()
    strip.axvspan(max(claim.least, left), min(claim.most, right), color="#FBF3D5", zorder=0)
    strip.set(xlim=(left, right), ylim=(len(rows) - 0.4, -0.6))
    strip.spines.left.set_visible(False)
    strip.locator_params("x", nbins=4)
    strip.tick_params(labelsize=9, length=2, pad=1)
keys = [
    key
    for (verdict, colour), (source, shape) in zip(COLOURS.items(), SHAPES.items(), strict=True)
    for key in (
        plt.Line2D([], [], color=colour, linewidth=5, label=verdict),
        plt.Line2D([], [], color="black", marker=shape, linestyle="", label=source),
    )
]
figure.legend(handles=keys, loc="upper center", ncols=4, columnspacing=1, handlelength=1.2)
caption = """Each claim's estimates, with 95% intervals over days and stations. A claim holds where
the whole interval lies in the shaded range. We worded those with a † after seeing results."""
alt = "An interval for each claim and source, coloured by verdict. Tables 10.2 to 10.4 list them."
show(figure, ORIGIN, caption, alt, number="10.1")

# %% [markdown]
# ### What the paper claims
#
# A dagger (†) marks a claim whose words, rival or criterion we chose with results in view. That
# makes it easier to pass or to fail than a claim fixed beforehand. A verdict is *narrow* if an end
# of its interval is within a twentieth of its width of the limit. Other luck in the resampling
# could turn that into "cannot tell".


# %% tags=["hide-input"]
def is_narrow(estimate, claim):
    gaps = np.subtract.outer(estimate[1:], [claim.least, claim.most])
    return abs(gaps).min() < (estimate.high - estimate.low) / 20


def report(kind, number):
    rows = {}
    for (n, source), estimate, answer in results.itertuples():
        if (claim := card[n]).kind == kind:
            words = f"{n}. {claim.words}{'†' * claim.worded_after} ({claim.criterion})"
            decimals = 1 if estimate.high - estimate.low > 3 else 2
            narrow = ", narrowly" * bool(answer != "cannot tell" and is_narrow(estimate, claim))
            rows[words, source] = f"{MARKS[answer]} {answer}{narrow}", in_brief(estimate, decimals)
    rows = pd.DataFrame(rows, ["verdict", "estimate (95% interval)"]).T
    table(rows, ORIGIN, f"What {kind}.", number=number)


report(PAPER, "10.2")

# %% [markdown]
# Some rows of Table 10.2 need a word.
#
# - **Claim 5** needs 70 days to beat both 30 and 120, since the paper finds that the gain from a
#   longer window eventually reverses. The simulation cannot show that effect: 120 days score
#   better than 70 there. We try its other windows on every fourth day only, here and in claim 17,
#   which is too few to be sure. On the gusts, 70 days beat 30, and we cannot tell them from 120.
# - **Claims 6 to 8** concern a family's shape, so each takes its limit from that family's twin. The
#   simulation has no say here, because we chose the shape of its errors ourselves.
# - **Claim 9** concerns the forecast, whatever the cause. It allows 0.6 points either way, about
#   what a fit of the right family to 50 days adds by itself. On the gusts, the logistic's 99%
#   quantile is passed more than twice as often as it should be. Calms do not count here, unlike in
#   Table 7.1, and without them the simulation's lower tail is reached too seldom.
# - **Claim 11** has a narrow verdict at best in every source, and its sign depends on the map.
# - **Claim 13** asks that the 90% interval cover 85 to 95% at nine places in ten. That is stricter
#   than the paper, which judges a map of PIT statistics by eye. It fails in the simulation and
#   with the poor map. With the good one, about a fifth of the places miss the band, but other summers might have passed. Most
#   intervals that miss it on the gusts are
#   [too wide](real_data.ipynb#why-the-kriged-intervals-are-too-wide).
# - **Claim 14** is the paper's expectation, which it does not test. No source shows the effect.
#   Here and in claims 12, 13, 15 and 23, kriging means model (d).
# - **Claim 23** holds at the hidden stations of every source, though the kriging variance is always
#   the smaller part. The simulation only just passes; on the grid of Figure 6.4 the share is lower.
#
# ### What we infer
#
# The paper does not make the claims of Table 10.3, but a user would assume them. Their failures are
# not the paper's.

# %% tags=["hide-input"]
report(INFERRED, "10.3")

# %% [markdown]
# Of the rivals in claim 15, the regional fit did see the hidden stations, but shares its few
# coefficients with all the others. With the poor map, kriging scores 6% worse than the best rival.
#
# The all-clears of claim 16 are for [a strong wind](storm_warnings.ipynb) on the Beaufort scale:
# force 8 in the gusts, and force 6 in the simulation. As in that chapter, we give no interval for
# fewer than 50 events. On the gusts, gales came nearly eight times as often as promised.
#
# ### What we add
#
# The paper's part ends here. The rest judges chapters 12 to 14, so you may come back to it later.
#
# [A longer memory](long_memory.ipynb), [guided kriging](guided_gridding.ipynb) and
# [one regression](one_regression.ipynb) deserve no gentler judge (Table 10.4). Each must beat the
# paper's method and the rivals that `CLAIMS` names, and each estimate is its gain over the
# strongest of them. Our additions were tuned on the gusts up to
# 2012 and on the simulated 2011. But a first trial of the regression was scored on 2013–2018, so
# those years are not fresh for it.

# %% tags=["hide-input"]
report(OURS, "10.4")

# %% [markdown]
# In the simulation, we cannot tell the long memory from a plain window of a year, so only the gusts
# support claim 17. Guided kriging gains clearly only where the map is poor. Claim 19 fails on the
# gusts, because the boosted trees of [chapter 18](rivals.ipynb) beat the regression. They are also
# its closest rival here at the gusts' hidden stations. "Best" means among the rivals that `CLAIMS`
# names, and that chapter has more: there the long memory loses to the paper's method on a smoothed
# forecast, and a neural network draws level with the regression at hidden stations.
#
# A lower CRPS is not all that we asked of the paper. So we now put each addition in the place of
# the paper's method, and ask the same questions again. Only those that compare the paper's variants
# with each other, or concern the kriging variance, do not apply.

# %%
ASKED = {2: "beats a constant spread", 3: "beats a regional fit", 9: "fits both tails"}
ASKED |= {16: "gives reliable all-clears", 12: "reduces local biases", 13: "fits most places"}
ASKED |= {14: "adds misses in the upper tail", 15: "beats the simple rivals"}


def in_place_of_the_paper(at_stations, elsewhere):
    """Judge two methods on the gusts, under the names that the paper's have."""
    own = gusts[at_stations]
    warnings = score_exceedance(own, gusts["warnings"].threshold)
    swapped = {"gusts": gusts | {"local": own, "warnings": warnings}}
    for name in ["good map", "poor map"]:
        hidden = evidence[name][elsewhere]
        swapped[name] = evidence[name] | {"d": hidden, "own fit": own.sel(station=hidden.station)}
    return judge(swapped, {number: CLAIMS[number] for number in ASKED})


faced = {
    "the paper": in_place_of_the_paper("local", "d"),
    "long memory, guided kriging": in_place_of_the_paper("long memory", "guided"),
    "one regression": in_place_of_the_paper("regression", "regression"),
}

# %% tags=["hide-input"]
rows = pd.DataFrame(
    {
        name: {
            (
                f"{n}. {ASKED[n]}",
                source,
            ): f"{MARKS[answer]} {in_brief(estimate, 1 + (n in (9, 12, 14)))}"
            for (n, source), estimate, answer in answers.itertuples()
        }
        for name, answers in faced.items()
    }
)
caption = """The same rules for all, with the measures of Tables 10.2 and 10.3: ✓ holds, ✗ does not
hold, ? cannot tell. Claim 14 names a fault, so there ✗ is good. The long memory serves at stations, and guided kriging at hidden ones."""
table(rows, REAL, caption, number="10.5")

# %% [markdown]
# In Table 10.5, none of our additions passes a rule on calibration: not for the tails, the
# all-clears or the spread at each place. The long memory's all-clears fail as the paper's do. The
# regression's estimates are within the range for the first two, but its intervals are not. Its
# spread fits hardly more places than the paper's does with the good map, and fewer than that of
# guided kriging.
#
# [Chapter 18](rivals.ipynb#what-is-left-of-our-gains) shows how much of each gain a stronger rival
# takes away.
#
# ## What to take away
#
# - A claim can be tested once it names a quantity, a rival and a range. "Cannot tell" is then an
#   answer too.
# - Before you trust a rule, run the method in a world where its claim is false.
# - Ask of your own method all that you ask of another's.
# - A difference can be certain and still too small to matter. Read the sizes, not only the verdicts.
# - Before you trust a ranking, repeat it on [your own data](own_data.ipynb). We had none at the
#   height of a turbine's hub, where the paper also expects its method to work.
#
# That ends the path through the paper. You can go on with [your own data](own_data.ipynb), try
# [an idea of your own](your_own.ipynb), or see the paper [among its rivals](rivals.ipynb).
#
# ## Read next
#
# - [Lakens et al. (2018)](../book/reference/bibliography.md#lakens2018) explain how to show that an
#   effect is too small to matter.
# - [Diebold and Mariano (1995)](../book/reference/bibliography.md#diebold1995) give the classic test of
#   whether one forecast scores better than another.
# - [Lerch et al. (2017)](../book/reference/bibliography.md#lerch2017) show how judging forecasts only on
#   extreme events rewards the wrong ones.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# Build a negative control for "it beats the raw model". Give the model's gust a fixed `sigma` of
# 0.1 m/s, which is plainly no calibration. Does it beat the single number? Does it beat the
# constant spread? `claims.least_gain` gives the gain that a verdict rests on.

# %% tags=["solution"]
fair = evidence["gusts"]["constant spread"]
token = scored(fair.assign(sigma=0 * fair.sigma + 0.1))
trial = {"number": fair.assign(crps=abs(fair.mu - fair.obs)), "spread": fair}
answers = {name: verdict(claims.least_gain(token, rival)) for name, rival in trial.items()}
print(answers)

# %% [markdown] tags=["solution"]
# It beats the single number, so that claim would hold for a worthless method. Against the constant
# spread it fails, which is why claim 2 has that rival.

# %% [markdown] tags=["exercise"]
# Judge claim 11 on the gusts with `wl.skill` without `over`, so that it resamples days alone. Which question does each
# interval answer?

# %% tags=["solution"]
by_days = {}
for source in ["good map", "poor map"]:
    by_days[source] = saved = wl.skill(evidence[source]["d"], evidence[source]["c"]).percent
    print("{}: {:.1f}% ({:.1f} to {:.1f}),".format(source, *saved), verdict(saved))

# %% [markdown] tags=["solution"]
# The verdicts are the same, but no longer narrow. Resampling days asks whether (d) would win again at
# *these* stations. Resampling stations too asks whether it would win at *other* places, which is
# what a map needs.
