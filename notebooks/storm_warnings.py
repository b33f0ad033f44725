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
# # Warnings
#
# A crane driver has one question for a forecast: will there be a gale this afternoon? The mean CRPS
# says little about how well we answer it, because most afternoons are quiet. The answer lies in the
# upper tail, about which [the paper](../book/reference/bibliography.md#scheuerer2015) says two
# things. The truncated logistic describes the tails best, and kriged forecasts should be expected
# to have tails that are too light. Does either show at the speeds for which warnings are issued?
#
# **You will learn**
#
# - how a distribution becomes a probability, and a probability a decision;
# - how to judge probabilities with reliability diagrams, the Brier score and the ROC curve;
# - how to score the tail alone without rewarding those who cry wolf;
# - which of the book's forecasts can be trusted when it says that no gale will come.

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.integrate import trapezoid

import wind_lib as wl
from wind_book import REAL, cached, gusts_left_out, interactive, load_study, show, table
from wind_book.evidence import ratio_anywhere
from wind_book.page import in_brief
from wind_book.regressed import gusts_regressed
from wind_book.storms import TOO_FEW, Storms, count_events, regression_storms
from wind_kit import datasets, plots
from wind_kit.exceedance import EDGES, beaufort_threshold, reliability, score_exceedance
from wind_lib.distributions import FAMILIES

plots.use_style()

# %% [markdown]
# ## From a distribution to a probability
#
# Warnings speak in the forces of the *Beaufort scale*. Force 6, a strong breeze, begins at
# 10.8 m/s; force 8, a gale, at 17.2 m/s; force 10, a storm, at 24.5 m/s. The scale is defined for
# ten-minute means, but weather services use it for gusts too. A forecast of the mean wind, such as
# the paper's, becomes one of gusts through a *gust factor*, the usual ratio of the peak to the mean
# ([Thorarinsdottir and Johnson, 2012](../book/reference/bibliography.md#thorarinsdottir2012)). We
# shall not need one, because we calibrate forecasts of the gusts themselves.
#
# The *event* is a wind $y$ above a *threshold* $u$. A forecast with the CDF $F$ gives it the
# *exceedance probability*
#
# $$ p = 1 - F(u). \tag{16.1} $$
#
# As a function of $u$ this is called the survival function, `sf`. Take care over $u$, because
# reports are rounded. If they are in whole m/s, the first report of a gale is 18, and that stands
# for every wind above 17.5. `beaufort_threshold` returns this halfway point.

# %%
gale = beaufort_threshold(8, resolution=1)
forecast = wl.TruncatedLogistic(mu=14.0, sigma=2.0)
print(f"above {gale} m/s: {1 - forecast.cdf(gale):.1%}; above 17.2 m/s: {forecast.sf(17.2):.1%}")

# %% [markdown]
# We shall judge such probabilities on the [real gusts](real_data.ipynb) of
# [Ertz and Friederichs (2025)](../book/reference/bibliography.md#ertz2025) in 2013–2018, and on the
# simulated study's later runs. The contestants are the raw model and the paper's 70-day forecasts
# from each family. `Storms` holds such `forecasts`, with the observations of earlier years. Its
# `scores(force)` calls `score_exceedance` for each method. That gives every case its `probability`
# and its `event`, 1 or 0, and we keep the cases that all methods have.
#
# It would be easy to try thresholds until one gave a pleasing result. So a rule picks the `forces`
# from the earlier years: the lowest force that under a fifth of the cases reached, and the next
# three (Table 16.1). The examples use the second of these four.

# %%
LOGISTIC, NORMAL, GAMMA = "truncated-logistic", "truncated-normal", "gamma"
REPORTED, EARLY = slice("2013", "2018"), slice(None, "2012")
record, study = datasets.rea6_gusts(), load_study()
earlier = record.obs.sel(init_time=EARLY)


def of_gusts(forecasts, years=REPORTED):
    """Keep the runs of these years for which the first method has forecasts."""
    first = next(iter(forecasts.values()))
    runs = first.mu.sel(init_time=years).dropna("init_time", how="all").init_time
    return Storms(earlier, {m: f.sel(init_time=runs) for m, f in forecasts.items()}, resolution=1)


fitted = {family: cached(wl.calibrate, record, family, simplified=True) for family in FAMILIES}
gusts = of_gusts(fitted | {"raw": record})
simulated = {family: study.forecast(family) for family in FAMILIES}
ours = Storms(study.earlier.obs, simulated | {"raw": study.later})

sources = {"real gusts": gusts, study.label: ours}
levels = {(name, f"force {f}"): (s, f) for name, s in sources.items() for f in s.forces}
gales = gusts.scores(8)

# %% tags=["hide-input"]
BOTH = f"{study.origin} and real data"
index = pd.MultiIndex.from_tuples(levels)
counts = [(s.threshold(f), *s.events(f)) for s, f in levels.values()]
counts = pd.DataFrame(counts, index, ["threshold (m/s)", "events", "on days"])
caption = "The events. The gusts are in whole m/s until 2015, and we keep those thresholds."
table(counts, BOTH, caption, decimals=2, number="16.1")

# %% [markdown]
# One storm brings many events, so the days say more about how much we can learn. With fewer than 50
# events or 20 days, `count_events` finds that they are not `enough`. We then report `TOO_FEW` in
# place of a result.
#
# The forecast to beat is the *climatology*, which issues the event's long-term frequency every day.
# We count it in the earlier years only, as a forecaster would have to, and at each station apart.
# Against one frequency for the whole country, we would earn credit just for knowing that summits
# are windy.

# %%
was_gale = (earlier > gale).where(earlier.notnull())
climatology = was_gale.mean("init_time").fillna(was_gale.mean())  # a new station gets the average
print(f"gale frequency: median {climatology.median():.1%}, highest station {climatology.max():.0%}")

# %% [markdown]
# So the typical station has a gale on one afternoon in fifty, and the windiest on one in three.
# These numbers are the probabilities in `gales["climatology"]`. Our last contestant is the
# regression of [chapter 14](one_regression.ipynb). `gusts_regressed` gives its forecasts, and we
# keep the cases that the paper's method has too.

# %%
regression = gusts_regressed()
shared = gales[LOGISTIC].event.notnull()
gales = gales | {"regression": score_exceedance(regression, gale).where(shared)}
named = {"climatology": "climatology", "raw model": "raw", "the paper": LOGISTIC}
named["regression"] = "regression"

# %% [markdown]
# ## From a probability to a decision
#
# Suppose that stopping the crane costs $C$, and that a gale which finds it working causes a loss
# $L$. Working on costs $pL$ on average, so the driver should stop if
#
# $$ p > C / L. \tag{16.2} $$
#
# Each user has their own *cost–loss ratio* $C/L$, and one probability serves them all
# ([Richardson, 2000](../book/reference/bibliography.md#richardson2000)). Try it in Figure 16.1.
# Choose a ratio, and find each forecast's cheapest *trigger*, the probability above which you stop.

# %% tags=["hide-input"]
followed = {n: gales[named[n]] for n in ["climatology", "raw model", "regression", "the paper"]}
interactive.cost_loss(followed, REAL, "The event is a gale gust in 2013–2018.", number="16.1")

# %% [markdown]
# The raw model has one member and says only yes or no, so its curve is flat. At a ratio of 5%, the
# paper's forecast about halves the expense of following the climatology, and the regression lowers
# it further. If a forecast's probabilities are right, its cheapest trigger lies near $C/L$, as the
# regression's does. The paper's lies well below, a first sign that its probabilities are too low.
#
# Where lives are at stake the ratio is tiny. Then it matters whether $p$ is one in a thousand or
# one in ten thousand, and that is where the families part, as Figure 3.2 showed.
#
# ## Do the probabilities come true?
#
# Of all the cases with a forecast of 20%, about a fifth should bring the event. A forecast that
# keeps such promises is calibrated, or *reliable*. We can check one promise by hand.

# %%
p = gales[LOGISTIC].probability
about_a_fifth = gales[LOGISTIC].where((p >= 0.15) & (p < 0.3))
promised, happened = about_a_fifth.probability.mean(), about_a_fifth.event.mean()
print(f"{int(about_a_fifth.event.count())} cases: {promised:.0%} promised, {happened:.0%} happened")

# %% [markdown]
# This promise is broken: gales came about one and a half times as often. `reliability` does the
# same for a row of bins, and a *reliability diagram* plots the result (Figure 16.2).

# %%
curves = reliability({method: gales[method] for method in ["raw", LOGISTIC, "regression"]})

# %% tags=["hide-input"]
figure, panels = plt.subplots(2, sharex=True, height_ratios=[3, 1], figsize=(4.6, 4.6))
for method, marker in {"raw": "s", LOGISTIC: "o", "regression": "^"}.items():
    colour = plots.COLOURS.get(method, plots.COLOURS["a"])
    label = "the paper" if method == LOGISTIC else method
    plots.reliability_diagram(*panels, curves.loc[method], label, colour, marker)
panels[0].legend(loc="upper left")
caption = "Gale gusts, with 95% intervals."
alt = "Observed frequency against forecast probability, and below it the cases in each bin."
show(figure, REAL, caption, alt, number="16.2")

# %% [markdown]
# When the raw model has a gale gust, one is observed in about three cases of five. The paper's
# forecast grades its confidence, but its first few points lie above the diagonal, so its low
# probabilities are too low. The regression keeps closer. And look at the counts. The paper's first
# point, the forecasts below 1%, holds nine tenths of the cases. On this scale it seems to sit on
# the diagonal. We shall return to that corner.
#
# ## The Brier score
#
# Reliability is not enough, for the climatology is reliable and never tells one day from another.
# The *Brier score* ([Brier, 1950](../book/reference/bibliography.md#brier1950)) rewards both. It is
# the squared error of the probability:
#
# $$ \mathrm{BS}(u) = \bigl(p - \mathbf{1}\{y > u\}\bigr)^2. \tag{16.3} $$
#
# Like the CRPS it is proper: you expect the lowest score by saying what you believe. But it is
# small for any rare event, however poor the forecast. So we report the gain, or *skill*: the share
# of a reference forecast's mean score that we save.

# %%
event = gales[LOGISTIC].event
by_hand = 1 - ((p - event) ** 2).mean() / ((climatology - event) ** 2).mean()
from_library = wl.skill(gales[LOGISTIC], gales["climatology"], measure="brier")
print(f"skill by hand {by_hand:.1%}; from the library {from_library.mean:.1%}")


def skills(rivals, measure):
    """The logistic's skill in per cent over each rival, at every force of Table 16.1."""
    rows = {}
    for level, (storms, force) in levels.items():
        scores = storms.scores(force)
        rows[level] = [
            wl.skill(scores[LOGISTIC], scores[rival], measure=measure, block=None).percent
            if storms.events(force).enough
            else TOO_FEW
            for rival in rivals
        ]
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), rivals)


brier = skills(["climatology", "raw"], "brier")

# %% tags=["hide-input"]
caption = "Brier skill (%) of the truncated logistic, with 95% intervals over fortnights."
table(brier.map(in_brief, decimals=0).add_prefix("over "), BOTH, caption, number="16.2")

# %% [markdown]
# Calibration beats both references at every force (Table 16.2). On the gusts, its lead over the
# climatology shrinks as the event gets rarer. Remember that their model is a reanalysis, so a true
# forecast would have less skill.
#
# ### Where the score comes from
#
# A forecast can score badly because its promises are false, or because it knows little.
# [Murphy (1973)](../book/reference/bibliography.md#murphy1973) separates the two. Let bin $k$ of the
# reliability diagram hold the share $s_k$ of the cases, with the mean probability $p_k$ and the
# observed frequency $o_k$, and let $\bar o$ be the frequency in all cases. If every forecast in a
# bin were $p_k$, the mean Brier score would be
#
# $$
# \begin{aligned}
# & \textstyle\sum_k s_k (p_k - o_k)^2 && \text{reliability} \\
# {} - {} & \textstyle\sum_k s_k (o_k - \bar o)^2 && \text{resolution} \\
# {} + {} & \bar o \, (1 - \bar o) && \text{uncertainty}.
# \end{aligned} \tag{16.4}
# $$
#
# The first term is a penalty, despite its name: the squared distance from the diagonal. The
# *resolution* is a reward for sorting the cases into bins that turn out differently. The
# *uncertainty* belongs to the weather, and is the same for every method.


# %%
def decompose(p, event):
    bins = pd.DataFrame({"p": p, "o": event}).groupby(np.digitize(p, EDGES[1:-1]))
    share, means, overall = bins.size() / p.size, bins.mean(), event.mean()
    return {
        "reliability": share @ (means.p - means.o) ** 2,
        "resolution": share @ (means.o - overall) ** 2,
        "uncertainty": overall * (1 - overall),
        "Brier score": ((p - event) ** 2).mean(),
    }


issued = {name: gales[method].probability.to_series() for name, method in named.items()}
issued = pd.DataFrame(issued | {"event": event.to_series()}).dropna()  # a row for each case
came = issued.pop("event")
parts = pd.DataFrame({name: decompose(issued[name], came) for name in issued}).T

# %% tags=["hide-input"]
caption = """The Brier score for gale gusts and its parts, all times 1,000. The parts do not quite add
up, because the probabilities differ within a bin."""
table(1000 * parts, REAL, caption, decimals=2, number="16.3")

# %% [markdown]
# In Table 16.3 the raw model has the largest penalty, for its yes and no are too sure. The paper's
# method removes most of that, and adds resolution too. The regression is more reliable still, but
# most of its lead over the paper is resolution: it knows more. The climatology's little resolution
# comes from telling windy stations from calm ones.
#
# ### The ROC curve
#
# A user who stops work above some trigger cares about two rates. The *hit rate* is the share of
# the gales that found the crane stopped. The *false alarm rate* is the share of the quiet cases in
# which it stopped for nothing. Lower the trigger from 1 to 0, and both rise from 0 to 1. They trace
# the *receiver operating characteristic*, or ROC curve (Figure 16.3).


# %%
def roc(p, event):
    """The false alarm rate and the hit rate, as the trigger falls past each probability."""
    cases = pd.DataFrame({"quiet": 1 - event, "gale": event})
    warned = cases.groupby(-p.to_numpy()).sum().cumsum()  # from the highest probability down
    return np.vstack([[0, 0], warned / warned.iloc[-1]]).T


rates = {name: roc(issued[name], came) for name in issued}
areas = {name: trapezoid(hits, false_alarms) for name, (false_alarms, hits) in rates.items()}

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(4.6, 3.8))
drawn = np.linspace(0, 1, 301) ** 2
looks = [("0.2", ":"), (plots.COLOURS["raw"], "-."), (plots.COLOURS[LOGISTIC], "-")]
for name, (colour, line) in zip(rates, [*looks, (plots.COLOURS["a"], "--")], strict=True):
    hits = np.append(0, np.interp(drawn[1:], *rates[name]))
    axes.plot(drawn, hits, line, color=colour, label=f"{name}: {areas[name]:.2f}")
axes.plot([0, 1], [0, 1], color="0.8", linewidth=0.9, zorder=0)
axes.set(xlabel="false alarm rate", ylabel="hit rate", aspect=1)
axes.legend(loc="lower right", title="area under the curve")
caption = "ROC curves for gale gusts. Guessing would follow the diagonal."
alt = "Four curves above the diagonal. The regression's comes nearest to the top left corner."
show(figure, REAL, caption, alt, number="16.3")

# %% [markdown]
# The area under the curve is the chance that a case with a gale got a higher probability than a
# case without, if ties count half. The regression has the largest, and the paper's method the next.
# Even the climatology gets three quarters, just for knowing the windy stations, so one half is too
# easy a mark when stations are pooled. The raw model has a single point to offer, and the straight
# lines through it give it less area than the climatology, although its Brier score is better.
#
# The curve depends only on the *order* of the probabilities. Divide them all by ten, and it stays
# the same. So it shows how well a forecast discriminates, and says nothing of its reliability.
#
# ## Scoring the whole tail
#
# The Brier score asks only whether the threshold was passed. A gust of 18 m/s and one of 40 m/s
# are the same event to it. But the CRPS is the sum of the Brier scores of *all* thresholds. Add up
# only those from $u$ upwards, and you have the *threshold-weighted CRPS* of
# [Gneiting and Ranjan (2011)](../book/reference/bibliography.md#gneiting2011):
#
# $$ \mathrm{twCRPS}(u) = \int_u^\infty \mathrm{BS}(t) \, dt. \tag{16.5} $$
#
# It is in m/s, it is proper because each of its parts is, and it ignores what the forecast says
# about winds below $u$. Here it is for our first forecast and a gust of 20 m/s.

# %%
y, step = 20, 0.001
t = np.arange(gale + step / 2, 60, step)
area = step * np.sum((forecast.sf(t) - (t < y)) ** 2)  # equation (16.5)
print(f"as a sum {area:.4f} m/s; the library's closed form {forecast.twcrps(y, gale):.4f} m/s")

# %% [markdown]
# Why not simply take the CRPS of the cases that turned out stormy? Let an alarmist compete, who
# adds 3 m/s to each of our forecasts.

# %%
honest, trap = gusts.forecasts[LOGISTIC], {}
for name, rival in {"honest": honest, "alarmist": honest.assign(mu=honest.mu + 3)}.items():
    stormy_only = wl.score(rival).crps.where(rival.obs > gale).mean()
    trap[name] = stormy_only, score_exceedance(rival, gale).twcrps.mean()
    print("{}: CRPS of the gales {:.2f} m/s, twCRPS {:.3f} m/s".format(name, *trap[name]))

# %% [markdown]
# On the gales alone the alarmist wins, because we threw away every false alarm. Choosing cases by
# their *outcome* makes a proper score improper.
# [Lerch et al. (2017)](../book/reference/bibliography.md#lerch2017) call this the *forecaster's
# dilemma*, since the public does judge forecasters in just that way. The twCRPS keeps every case,
# and charges for the false alarms. Choosing cases by the *forecast*, as the reliability diagram
# does, is safe: the forecaster knew which cases those were.
#
# ## Does the family matter?
#
# We can now test the first of the paper's statements. Table 16.4 gives the skill of the truncated
# logistic by the twCRPS, with each of the other families as the reference.

# %%
families = skills([NORMAL, GAMMA], "twcrps")

# %% tags=["hide-input"]
caption = "The logistic's skill (%) by the twCRPS, with 95% intervals over fortnights."
table(families.map(in_brief, decimals=2).add_prefix("over "), BOTH, caption, number="16.4")

# %% [markdown]
# The logistic beats the normal at every force. On the gusts it beats the gamma less surely, and in
# the simulation we cannot tell those two apart. None of its leads reaches 1%.
#
# Why so little, when the families' far tails differ tenfold? A squared error hardly
# distinguishes $p = 0.001$ from $p = 0.0001$: if the gale comes, both score almost 1. We need a
# check that looks at such small probabilities.
#
# ## Can an all-clear be trusted?
#
# Call a probability below 1% an *all-clear*. The probabilities of all such cases add up to the
# number of events that the forecast expects after them. We compare that with the number that came.
# `ratio_anywhere` divides the two sums, and resamples fortnights and stations for an interval.


# %%
def after_all_clear(cases):
    quiet = cases.where(cases.probability < 0.01)
    enough = count_events(quiet).enough
    return {
        "expected": float(quiet.probability.sum()),
        "observed": int(quiet.event.sum()),
        "ratio": ratio_anywhere(quiet.event, quiet.probability) if enough else TOO_FEW,
    }


def all_clears(sources, against=None):
    """A row for each calibrated method, with its skill by the twCRPS over the one `against`."""
    rows, how = {}, {"measure": "twcrps", "block": None, "over": ["init_time", "station"]}
    for source, storms in sources.items():
        scores, enough = storms.scores(storms.force), storms.events(storms.force).enough
        for method in [m for m in storms.forecasts if m != "raw"]:
            row = rows[f"{source}, force {storms.force}", method] = after_all_clear(scores[method])
            if against not in (None, method):
                pair = scores[method], scores[against]
                row["skill"] = wl.skill(*pair, **how).percent if enough else TOO_FEW
    return pd.DataFrame.from_dict(rows, orient="index")


missed = all_clears(sources)


# %% tags=["hide-input"]
def spelt(rows):
    return rows.map(lambda value: in_brief(value) if isinstance(value, tuple) else value)


caption = """Events after an all-clear. The ratio should be 1. Its 95% interval resamples both
fortnights and stations."""
table(spelt(missed), BOTH, caption, decimals=0, number="16.5")

# %% [markdown]
# Here the families differ a great deal (Table 16.5). After the normal's all-clear, real gales come
# 27 times as often as promised. The logistic is the best of the paper's three, and still wrong by a
# factor of almost 8. In the simulation it keeps its promise.
#
# ## Are kriged tails too light?
#
# [Kriging](kriging.ipynb) adds the uncertainty of $\hat\mu$ to the variance, but treats
# $\hat\sigma$ as exact. The paper expects that to leave the tails too light. We take model (d) at
# hidden stations, for the gusts with the poor and the good map of
# [chapter 9](real_data.ipynb). We have just seen light tails without any kriging, so the
# yardstick must be the local forecast at the same stations. And a wider forecast is not thereby a
# better one, so Table 16.6 also gives the proper score. `gusts_left_out` and `study.left_out` hold
# the results of `wl.leave_stations_out`.

# %%
good, poor = (gusts_left_out(mean_wind, REPORTED) for mean_wind in ["observed", "model"])
kriged = {"local": good["local"], "(d), good map": good["d"], "(d), poor map": poor["d"]}
left_out = study.left_out()
hidden = {
    "real gusts": of_gusts(kriged),
    study.label: Storms(study.earlier.obs, {"local": left_out["local"], "(d)": left_out["d"]}),
}
elsewhere = all_clears(hidden, against="local")

# %% tags=["hide-input"]
caption = """The same at hidden stations, with the skill (%) over the local forecast by the twCRPS.
A station of the study counts once for each sample that hides it."""
table(spelt(elsewhere), BOTH, caption, decimals=0, number="16.6")

# %% [markdown]
# On the gusts the kriged tails are indeed too light, but the local ratio is higher still. The
# kriging variance widens every forecast, and so softens a fault that was already there. In the
# simulation the kriged ratio is about one and a half. That is the direction that the paper expects,
# but at other stations it might well be 1. So neither data set shows that kriging lightens the tail.
#
# By the twCRPS, kriging loses to the local forecast, although with the good map that could be
# chance. With the poor map, three exposed stations account for more than half of the loss. That
# points to misjudged places more than to the shape of the tail.
#
# ## A better all-clear
#
# Why do the paper's forecasts miss so many real gales? One likely cause is that these are summer
# afternoons, when a thunderstorm can bring a gale that the model has put elsewhere. Another is that
# with one member, $\sigma$ is the same on quiet and on unsettled days. The regression addresses
# both. It reads the model at the neighbouring stations too, and it learns the weight of its tail
# from the data. `regression_storms` pairs it with the paper's method (Table 16.7).

# %%
paired = regression_storms(study)
mended = all_clears(paired, against="the paper")

# %% tags=["hide-input"]
caption = """The same for the regression, with its skill (%) over the paper by the twCRPS. At the
gusts' hidden stations the paper has the poor map. The study counts at one lead time."""
table(spelt(mended), BOTH, caption, decimals=0, number="16.7")

# %% [markdown]
# On the gusts the ratio falls from almost 8 to about one and a half, and at hidden stations to
# about 1. Both intervals include 1. Nor is that bought by never giving the all-clear: the regression
# still gives it in four cases of five, and it beats the paper by the twCRPS too. In the simulation
# the two methods fare alike, and neither clearly breaks its promise.
#
# ## Where it breaks
#
# **The regression does not gain everywhere.** At the simulation's hidden stations, we cannot tell it
# from kriging by the twCRPS. There the paper's method has 20 members and a good atlas, while on
# the gusts it has neither. And [the test years are not fresh](one_regression.ipynb#where-it-breaks).
#
# **A score for the tail rests on few cases**, so a few false reports might sway it. The gusts have
# four above 60 m/s, all at one station and all before 2006. We repeat the comparison of the families
# at force 10 on the years up to 2012, with and without that station. `in_brief` writes the skill
# with its interval.

# %%
early = of_gusts(fitted, EARLY)
wild = early.scores(10)
tame = {method: cases.drop_sel(station="05426") for method, cases in wild.items()}
leads = {}
for name, scores in {"with the station": wild, "without it": tame}.items():
    leads[name] = [
        wl.skill(scores[LOGISTIC], scores[rival], measure="twcrps").percent
        for rival in [NORMAL, GAMMA]
    ]
    print("{}: over the normal {}, over the gamma {}".format(name, *map(in_brief, leads[name])))

# %% [markdown]
# The logistic's skill hardly changes. A wild report costs every family nearly the
# same, so it swells the scores and drops out of their difference. But in these years the logistic
# and the gamma cannot be told apart, so the narrow lead in Table 16.4 is not one to build on.
#
# ## What to take away
#
# - A warning is a decision: act when the probability exceeds your cost–loss ratio.
# - The Brier score charges for false promises and rewards resolution. The ROC curve sees only the
#   order of the probabilities.
# - Judge the tail with a proper score on all cases, never on the stormy ones alone, and say how
#   many events there were.
# - The truncated logistic has the best tail of the paper's three families. Its advantage is under
#   1% in the scores, and large in how far an all-clear can be trusted.
# - Even so, all three give real gales too little probability. Kriged forecasts inherit that fault,
#   and they also misjudge exposed places.
# - The regression's all-clears come close to their promise. Count the events after yours before you
#   trust them.
#
# ## Read next
#
# - [Lerch et al. (2017)](../book/reference/bibliography.md#lerch2017) explain the forecaster's
#   dilemma, and what weighted scores can and cannot do about it.
# - [Richardson (2000)](../book/reference/bibliography.md#richardson2000) uses the cost–loss model
#   to measure what an ensemble is worth.
# - [Wilks (2019)](../book/reference/bibliography.md#wilks2019) treats the Brier score, its parts and
#   the ROC curve at length, in his chapter on verification.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# Prove equation (16.4). Within bin $k$, write the error as $(p_k - o_k) + (o_k - e)$, where $e$ is
# the event's 1 or 0.

# %% [markdown] tags=["solution"]
# The second bracket averages to zero in its bin, so the mean squared error there is
# $(p_k - o_k)^2$ plus the variance of $e$ in the bin. The variance of $e$ in all cases,
# $\bar o (1 - \bar o)$, is the mean variance within the bins plus the variance between them, which
# is the resolution. So the mean variance within the bins is the uncertainty less the resolution.

# %% [markdown] tags=["exercise"]
# A gale gust costs an unprotected site $L = 1000$. For costs of protection $C$ of 5, 50 and 500,
# find the mean expense per case of following each method in `gales` by equation (16.2). Who cares
# about the family?


# %% tags=["solution"]
def expense(cases, cost, loss=1000):
    protect = cases.probability > cost / loss
    return float((cost * protect + loss * cases.event * ~protect).mean())


bill = pd.DataFrame({C: {m: expense(cases, C) for m, cases in gales.items()} for C in [5, 50, 500]})
print(bill.round(1).add_prefix("C = ").to_string())

# %% [markdown] tags=["solution"]
# A user for whom protection is dear acts near the middle of the distribution, where the families
# agree. One for whom it is cheap acts on the far tail, and there the family decides whether the
# forecast is worth having: the logistic beats the climatology, and the normal loses to it. The
# regression halves the logistic's bill.

# %% [markdown] tags=["exercise"]
# If the paper's tails are too light, why not widen its forecasts? Multiply the logistic's $\sigma$
# by a factor, chosen by the twCRPS for gales in `early`. What does it do in 2013–2018, for gales
# and for all winds?


# %% tags=["solution"]
def widened(storms, factor, threshold):
    forecast = storms.forecasts[LOGISTIC]
    return score_exceedance(forecast.assign(sigma=factor * forecast.sigma), threshold)


best = min([1, 1.2, 1.4, 1.6, 1.8], key=lambda factor: widened(early, factor, gale).twcrps.mean())
widening = {}
for name, u in {"gales": gale, "all winds": 0}.items():
    both = {"wide": widened(gusts, best, u), "plain": widened(gusts, 1, u)}
    widening[name] = wl.skill(both["wide"], both["plain"], measure="twcrps").percent
    print(f"factor {best}, {name}: skill (%) {in_brief(widening[name])}")

# %% [markdown] tags=["solution"]
# Gales gain more than any change of family gave, and the forecast as a whole gets worse. One
# $\sigma$ cannot serve both the bulk and the tail, and that is why the regression changes the
# tail's shape.
