# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Lab 7: Beat the paper
#
# Can you forecast the wind at the stations better than [the
# paper](../book/reference/bibliography.md#scheuerer2015) does? This lab is an open project. You
# hand in one function, from data to a forecast. Your teacher runs it on simulated weather that you
# have never seen, and ranks the class in a league with the paper.
#
# An entry that passes its check earns the task's point, whatever its rank. Run every cell in its
# turn, the collapsed ones too. The first sections are the code that will judge you, so you can
# practise with exactly that.

# %% tags=["hide-cell"]
import warnings

import matplotlib.pyplot as plt
import pandas as pd

from wind_book import SIMULATED, show, table
from wind_book.page import in_brief
from wind_kit import plots
from wind_kit.datasets import simulate_study

plots.use_style()

# %%
import numpy as np

import wind_lib as wl
from wind_book.labs import Lab, Network, simulated_network

lab = Lab(7, globals())

# %% [markdown]
# ## The entry to beat
#
# An entry gets a `network` and a day `first`, and forecasts every day from `first` to the end. Each
# run is issued at 00 UTC, for 18 UTC on the same day. In the league, the network has 60 stations
# and 20 members, and `first` is 365, the index of 1 January 2012. So a year lies before it, and
# the forecasts cover 91 days.
#
# | the network's | holds |
# | --- | --- |
# | `f` | the ensemble (day, station, member) in m/s; NaN if a run was lost |
# | `y` | the observations (day, station) in m/s; NaN if a report was lost |
# | `s` | a row for each station: two coordinates in km, and the mean wind in m/s |
# | `dates` | the date of each day |
# | `labelled` | all that and the stations' elevations, as the data set that `wind_lib` takes |
#
# A forecast is given by its quantiles at the 19 `LEVELS` from 5% to 95%, so any distribution can
# take part. If you have members, `np.quantile` makes the quantiles. If you have the $\mu$ and
# $\sigma$ of a truncated logistic, `quantiles` does. The paper enters in the same form.

# %%
LEVELS = np.arange(1, 20) / 20
FIRST = 365


def quantiles(mu, sigma):
    """Return the quantiles (day, station, level) of truncated logistics (day, station)."""
    return wl.TruncatedLogistic(mu[..., None], sigma[..., None]).ppf(LEVELS)


def paper(network, first, **options):
    """Forecast with the paper's full model, fitted anew each day to the 70 days before."""
    with warnings.catch_warnings(action="ignore", category=wl.DataWarning):
        fitted = wl.calibrate(network.labelled, start=str(network.dates[first]), **options)
    return quantiles(fitted.mu.values[:, 0], fitted.sigma.values[:, 0])


# %% [markdown]
# ## No peeking
#
# The network holds the observations of the very days that you forecast. You need them, since
# yesterday's is good training data for today. But **the forecast for day `d` may use only `y[:d]`
# and `f[:d + 1]`**, which is what was known when that run was issued. Anything else is a *leak*.
# Most leaks are accidents, such as a mean over all days, and they make a method look better than it
# will be in service.
#
# We can find a leak without reading your code. We pick a day, the *cut*, replace all that was
# unknown on its morning by other weather, and call your function again. No forecast up to the cut
# may change. The real weather comes last, and twice, so that we do not take chance for a leak.


# %%
def other_future(network, first, cut):
    """Replace what was unknown on the morning of day `cut` by earlier weather, made windier."""
    data = network.labelled.copy(deep=True)
    for values, since in (data.obs.values, cut), (data.ensemble.values, cut + 1):
        earlier = np.nan_to_num(np.roll(values, len(values) - first, axis=0), nan=2)
        values[since:] = np.where(np.isnan(values), np.nan, 1 + 1.5 * earlier)[since:]
    return Network(data)


def calls(network, first, cuts):
    """Return the arguments of each call of an entry."""
    real = [Network(network.labelled.copy(deep=True)) for _ in range(2)]
    return [(each, first) for each in [*(other_future(network, first, c) for c in cuts), *real]]


# %% [markdown]
# There are four rules. The second keeps an entry from skipping the hard cases. Quantiles that cross
# are sorted, and what lies below zero counts as a calm.

# %%
RULES = [
    "Return an array of numbers (day, station, level), for the days from `first` on.",
    "Give speeds within 1,000 m/s of zero, and no NaN, wherever the paper has a forecast.",
    "The same data must give the same forecast. Seed any random numbers inside your function.",
    "A forecast changed with observations or runs from after it was issued. That is a leak.",
]


def broken_rule(answers, wanted, first, cuts):
    """Return the first rule that the answers to `calls` break, if any, in the cases `wanted`."""
    try:
        *altered, again, real = answers = np.array(answers, float)
    except (TypeError, ValueError, OverflowError):
        return RULES[0]
    if answers.shape[1:] != (*wanted.shape, len(LEVELS)):
        return RULES[0]
    if not (abs(real[wanted]) < 1000).all():
        return RULES[1]

    def agrees(other, days):
        return np.allclose(other[:days][wanted[:days]], real[:days][wanted[:days]], 0, atol=0.001)

    if not agrees(again, len(real)):
        return RULES[2]
    if not all(agrees(other, cut - first + 1) for other, cut in zip(altered, cuts, strict=True)):
        return RULES[3]
    return ""


# %% [markdown]
# ## The league
#
# All entries are scored by the CRPS, on the same cases. We cut at five days: the first, the one on
# which the paper does worst and a peek would pay most, and three that are drawn by lot. Beside the
# paper stand the raw ensemble and the book's [longer memory](long_memory.ipynb), which is one
# argument away from the paper.


# %%
def scored(forecasts, network, first):
    """Score quantiles (day, station, level) against the observations."""
    cases = network.labelled[["obs"]].isel(init_time=slice(first, None))
    cases["quantiles"] = ("init_time", "station", "quantile"), np.sort(np.array(forecasts, float))
    return wl.score(cases.assign_coords(quantile=LEVELS))


# %%
def contest(network, first, run, seed=0):
    """Return the scores of each entry that keeps the rules, and the fault of each other one.

    run(calls) gives the entries' answers by name, and the faults of those that have none.
    """
    to_beat = paper(network, first)
    wanted = np.isfinite(to_beat).all(axis=-1)
    scores = {
        "the paper": scored(to_beat, network, first),
        "a longer memory": scored(paper(network, first, training="long-memory"), network, first),
        "the raw ensemble": wl.score(network.labelled),
    }
    worst = np.nansum(scores["the paper"].crps, axis=1).argmax()
    days = np.flatnonzero(wanted.any(axis=1))
    drawn = np.random.default_rng(seed).choice(np.setdiff1d(days[1:], worst), 3, replace=False)
    cuts = first + np.unique([days[0], worst, *drawn])
    answers, faults = run(calls(network, first, cuts))
    for name, given in answers.items():
        if fault := broken_rule(given, wanted, first, cuts):
            faults[name] = fault
        else:
            kept = np.where(wanted[..., None], np.array(given[-1], float), np.nan)
            scores[name + " (handed in)" * (name in scores)] = scored(kept, network, first)
    return scores, faults


# %% [markdown]
# A rank alone says little. So `wl.league` gives each entry's *skill*, the share of a rival's CRPS
# that it saves, with a 95% interval that allows for the luck of the days and of the stations. Among
# many entries, some interval will miss zero by chance. A star therefore marks the differences that
# pass a test at the 5% level which allows for the number of entries. Both are approximate, and may
# disagree in a close case. `in_brief` puts an interval into words.

# %%
KEY = (
    "The mean CRPS, the share of observations in the central 90% interval, and the skill with its "
    "95% interval. A difference without a star may be luck."
)


def standings(scores):
    """Rank the entries, and compare each with the paper and with the leader."""
    ranked = wl.summarise(scores).sort_values("crps", kind="stable")
    rows = pd.DataFrame({"CRPS (m/s)": ranked.crps, "coverage": ranked.coverage})
    for title, rival in ("the paper", "the paper"), ("the leader", ranked.index[0]):
        league = wl.league(scores, reference=rival).drop(rival)
        skill = 100 * league[["skill", "skill_low", "skill_high"]]
        words = skill.apply(tuple, axis=1).map(in_brief) + np.where(league.p_value < 0.05, " *", "")
        rows[f"skill against {title} (%)"] = words.reindex(rows.index, fill_value="")
    return rows


# %% [markdown]
# ## Task L7.1: your entry
#
# Begin with `return paper(network, first)`, see the check pass, and then improve on it. You may use
# your own helpers, the functions of the earlier labs, as in `lab.fit_step_1`, and anything in
# NumPy, SciPy, scikit-learn and `wind_lib`. Read no files. A call should take well under a minute,
# since marking gives up on it after two. The check tries the rules on two small networks, so take
# all sizes from the arguments.
#
# <details><summary>Hint</summary>
#
# Ask what the paper leaves unused. It forgets all but 70 days. It does not know the season. It
# looks at the ensemble at one station only, though a front may come a little early or late. Its
# spread follows the ensemble's and not the wind itself, and its errors have one fixed shape. Change
# one thing at a time. [Make it your own](your_own.ipynb), [one regression](one_regression.ipynb) and
# [the rivals](rivals.ipynb) have more.
#
# </details>


# %% tags=["answer"]
def forecast(network, first):
    """Return the quantiles (day, station, level) in m/s at the LEVELS, from day `first` on."""
    f, y = np.sqrt(network.f), np.sqrt(network.y)  # the errors of roots grow less with the wind
    mean, spread = f.mean(axis=-1), f.std(axis=-1)
    known = np.isfinite(mean + y) & (np.arange(len(y)) < first)[:, None]

    # At each station, regress on its ensemble mean, that of all stations, and the season.
    angle = 2 * np.pi * np.arange(len(y)) / 365.25
    shared = np.column_stack([np.ones(len(y)), mean.mean(axis=1), np.cos(angle), np.sin(angle)])
    centre = np.empty_like(y)
    for i, days in enumerate(known.T):
        X = np.column_stack([mean[:, i], shared])
        centre[:, i] = X @ np.linalg.lstsq(X[days], y[days, i], rcond=None)[0]

    # The errors have a size for each station, which grows with the spread, and one common shape.
    errors = np.where(known, y - centre, np.nan)
    size, unrest = np.nanstd(errors, axis=0), spread / np.nanmean(spread[:first], axis=0)
    size = size * np.polyval(np.polyfit(unrest[known], abs(errors / size)[known], 1), unrest)
    shape = np.quantile((errors / size)[known], LEVELS)
    return np.maximum(centre[first:, :, None] + size[first:, :, None] * shape, 0) ** 2


# %% tags=["trials", "hide-cell"]
def rules_kept(function, network, first):
    """Say of each rule whether a function keeps it, with a cut at the first and the last day."""
    cuts, wanted = [first, len(network.dates) - 1], np.isfinite(paper(network, first)).all(axis=-1)
    answers = [function(*arguments) for arguments in calls(network, first, cuts)]
    if answers[-1] is None:
        return None
    fault = broken_rule(answers, wanted, first, cuts)
    return [rule != fault for rule in RULES]


def trial_networks():
    """Return two small networks. The second loses a run on a day to forecast."""
    data = simulate_study(7, stations=14, end="2012-01-04", leads=(18,)).isel(lead=0)
    fewer = data.isel(station=slice(12)).copy(deep=True)
    fewer.ensemble[FIRST + 1] = np.nan
    return Network(data), Network(fewer)


lab.task(
    "forecast",
    [(each, FIRST) for each in trial_networks()],
    probe=rules_kept,
    rules={rule: lambda case, kept, n=n: kept[n] for n, rule in enumerate(RULES)},
    tolerance=None,
    library=True,
)

# %% tags=["check"]
lab.check("forecast")

# %% [markdown]
# ## Practice
#
# The practice network comes from the same simulator as your teacher's, with other stations and
# other weather. What you learn about wind will carry over, and what you learn about one station
# will not. Each name gives another network, so you can try an idea on as many as you like.

# %%
YOUR_NAME = ""  # type it here, and you get simulated weather of your own
network = simulated_network(YOUR_NAME)

# %% [markdown]
# Table L7.1 is the league on that network. Add your other ideas to `entries`. We have put in one
# that looks harmless: it takes each station's bias out of the ensemble.


# %%
def debiased(network, first):
    """Shift the ensemble by each station's mean error."""
    bias = np.nanmean(network.f.mean(axis=-1) - network.y, axis=0)
    members = network.f[first:] - bias[:, None]
    return np.moveaxis(np.quantile(members, LEVELS, axis=-1), 0, -1)


entries = {"this notebook": forecast, "debiased": debiased}


def run_here(arguments):
    """Call each entry. Here an error stops the cell, so that you can see where it arose."""
    return {name: [entry(*each) for each in arguments] for name, entry in entries.items()}, {}


scores, faults = contest(network, FIRST, run_here)
for name, fault in faults.items():
    print(f"{name} is not ranked.\n  {fault}")

# %% tags=["hide-input"]
rows = standings(scores)
table(rows, SIMULATED, f"The league on the practice network. {KEY}", number="L7.1")

# %% [markdown]
# Figure L7.1 shows how a lead comes about. A line that climbs steadily is more to be trusted than
# one that owes its height to a few days.

# %% tags=["hide-input"]
figure, panel = plt.subplots()
for name in [name for name in scores if name not in ("the paper", "the raw ensemble")]:
    saved = scores["the paper"].crps - scores[name].crps
    running = saved.sum("station").cumsum() / saved.count()
    panel.plot(np.arange(len(running)) + 1, running, label=plots.literal(name))
panel.axhline(0, color="black", linewidth=0.6)
panel.set(xlabel="day of 2012", ylabel="CRPS saved so far (m/s)")
panel.legend()
caption = "The running sum of each entry's gain over the paper, divided by the number of all cases."
alt = "A jagged line for each entry, over 91 days. It ends at the mean gain over the paper."
show(figure, SIMULATED, caption, alt, number="L7.1")

# %% [markdown]
# ## Questions

# %% [markdown] tags=["exercise"]
# Why is `debiased` not ranked? Mend it. Would a bias from the days `d - 3` to `d + 3`, without `d`
# itself, be allowed for day `d`?

# %% [markdown] tags=["solution"]
# Its bias is a mean over all days, so every forecast uses a little of its own observation and of
# later ones. Take the mean over the days before `first`, or before each day. To leave out day `d`
# is not enough: nobody has the next three days' observations on its morning.

# %% [markdown] tags=["exercise"]
# Describe your method, and say how many variants you tried. What skill against the paper do you
# expect on your teacher's network, and why might it differ from that in Table L7.1?

# %% [markdown] tags=["solution"]
# Ours regresses the root of the wind on the ensemble mean at the station, the mean over all
# stations and the season, and takes the shape of its errors from the past year. We tried four
# variants on three other networks, and kept the best. Here it saves between 1% and 2% of the
# paper's CRPS, and cannot be told from the longer memory. That is a fair guess for a new network,
# since this one took no part in our choice. Had we picked the best of many variants on it, the
# guess would be too high. The surest test is new weather, and ours is ahead on each of five more
# networks.

# %% tags=["solution"]
skills = []
for other in map(simulated_network, "ABCDE"):
    ours, theirs = (scored(entry(other, FIRST), other, FIRST) for entry in (forecast, paper))
    skills.append(100 * wl.skill(ours, theirs)[0])
print("Skill against the paper:", ", ".join(f"{skill:.1f}%" for skill in skills))

# %% [markdown] tags=["exercise"]
# Thirty students hand in methods that are all exactly as good as the paper in the long run. What
# will their league look like, and what should its winner claim?

# %% [markdown] tags=["solution"]
# Somebody wins all the same, and probably lies ahead of the paper. One or two of the thirty
# intervals can be expected to miss zero, but the test is built to give any of them a star against
# the paper in only one such class in twenty. The winner was picked for being lucky, so their skill
# is too high, and the comparison with the leader flatters them too. They should claim nothing
# before they have run the same function on a new network.

# %% [markdown] tags=["marking"]
# ## For the teacher
#
# No student's copy has this section. It runs when you [mark the
# class](../book/manual/teaching.md#the-project), and does nothing here. The seed is drawn at the
# first marking and stays in your folder, so not even the book's source gives it away.

# %% tags=["marking"]
import secrets
from pathlib import Path

PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Lab 7: the league</title>
<style>body {{ font: 1rem/1.5 sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }}
table {{ border-collapse: collapse }} tr {{ border-bottom: 1px solid #ccc }}
th, td {{ padding: 0.3rem 0.6rem; text-align: left }}
tbody th {{ overflow-wrap: anywhere }}</style>
<h1>Lab 7: the league</h1><p><b>Simulated data.</b> {}</p>{}<h2>Not ranked</h2>{}</html>"""


def mark_the_class(seed_file, league_file):
    """Run every entry on the secret network, each in a process of its own, and write the league."""
    if not seed_file.exists():
        seed_file.write_text(str(secrets.randbits(63)))
    seed = int(seed_file.read_text())
    secret = Network(simulate_study(seed, stations=60, end="2012-03-31", leads=(18,)).isel(lead=0))
    scores, faults = contest(secret, FIRST, lambda cases: lab.entries("forecast", cases), seed)
    style = {"border": 0, "escape": True, "index_names": False}  # students' text stays text
    with pd.option_context("display.max_colwidth", None):
        ranked = standings(scores).to_html(float_format="{:.3f}".format, **style)
        others = pd.Series(faults, dtype=object).sort_index().to_frame()
        others = others.to_html(header=False, **style) if faults else "<p>Nobody.</p>"
    league_file.write_text(PAGE.format(KEY, ranked, others), "utf-8", "replace")
    print(f"The league of lab 7 is in {league_file.resolve()}")


if Path.cwd().name == "results":  # where marking runs this cell
    mark_the_class(Path("lab7_seed.txt"), Path("lab7_league.html"))
