# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Predictive distributions and the CRPS
#
# One forecaster says that tomorrow's wind will be 5 m/s, give or take 1.5. Another says 6.5 m/s,
# give or take 3. The anemometer reads 6.6 m/s. Who made the better forecast?
#
# To answer, we need to turn "give or take" into probabilities, and we need a fair way to compare
# probabilities with the one thing that happened. This chapter supplies both. It covers Section 3.1
# of [the paper](../book/reference/bibliography.md#scheuerer2015) and the score from Section 3.2.
# Its examples are made up, so change them freely.
#
# **You will learn**
#
# - the paper's three families of distributions, and what $\mu$ and $\sigma$ mean in each;
# - how to read the continuous ranked probability score (CRPS) as an area, for a distribution and
#   for an ensemble;
# - why the CRPS rewards honesty, and why one wild observation does not upset it.

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize

import wind_lib as wl
from wind_book import SIMULATED, THEORY, interactive, show, table
from wind_kit import plots
from wind_lib.distributions import FAMILIES
from wind_lib.scores import ensemble_crps

plots.use_style()
LINES = {"truncated-normal": "--", "gamma": ":", "truncated-logistic": "-"}


def style(name):
    return {"color": plots.COLOURS[name], "linestyle": LINES[name], "label": name.replace("-", " ")}


# %% [markdown]
# ## A forecast is a distribution
#
# A *predictive distribution* gives a probability to every range of speeds. We describe it by its
# cumulative distribution function (CDF): $F(t)$ is the probability of a speed of at most $t$. The
# slope of $F$ is the *density*. The inverse of $F$ gives the *quantiles*: the 5% quantile is the speed
# that the wind stays below with probability 5%.
#
# One such forecast serves everybody. A crane driver wants the chance of more than 8 m/s, and a wind
# farm wants a range to plan with. Here is our first forecaster.

# %%
forecast = wl.TruncatedLogistic(mu=5.0, sigma=1.5)
low, median, high = forecast.ppf([0.05, 0.5, 0.95])  # ppf is the quantile function
print(f"chance of more than 8 m/s: {1 - forecast.cdf(8.0):.1%}")
print(f"median {median:.1f} m/s, 90% interval {low:.1f} to {high:.1f} m/s")

# %% [markdown]
# Two numbers fixed this distribution: $\mu$ says where it lies and $\sigma$ how wide it is, both in
# m/s. In [the next chapter](fitting.ipynb) we shall get $\mu$ from the ensemble's members, and
# $\sigma$ from past errors and from the members' disagreement. That leaves the shape to choose.
#
# ## Three families
#
# The normal distribution is the obvious choice, but it gives some probability to negative speeds.
# *Truncation* cuts that part off, and scales up the rest so that it adds to one again. If $F_0$ is
# the CDF before the cut, then for $t \ge 0$
#
# $$
# F(t) = \frac{F_0(t) - F_0(0)}{1 - F_0(0)}. \tag{3.1}
# $$
#
# Let us apply equation (3.1) by hand to a light wind, and compare with the library.

# %%
whole = stats.norm(loc=1.5, scale=1.5)
removed = whole.cdf(0)
by_hand = (whole.cdf(2.0) - removed) / (1 - removed)
print(f"truncation removes {removed:.1%}")
print(f"F(2): {by_hand:.4f} by hand, {wl.TruncatedNormal(1.5, 1.5).cdf(2.0):.4f} by the library")

# %% [markdown]
# The paper tries three families, in its eqs. 1–3. Figure 3.1 shows their densities.
#
# - The **truncated normal** is the one that we have just built.
#   [Thorarinsdottir and Gneiting (2010)](../book/reference/bibliography.md#thorarinsdottir2010)
#   used it to post-process wind speeds.
# - The **gamma** lives on the positive speeds from the start, and leans to the right. Its density
#   is proportional to $t^{\alpha - 1} e^{-\beta t}$. The *shape* $\alpha = \mu^2 / \sigma^2$ and
#   the *rate* $\beta = \mu / \sigma^2$ give it the mean $\mu$ and the standard deviation $\sigma$.
# - The **truncated logistic** cuts off another bell, whose CDF is
#   $F_0(t) = 1 / (1 + e^{-(t - \mu) / \varsigma})$. Its *scale* is
#   $\varsigma = \sigma \sqrt{3} / \pi$, so that $\sigma$ is again a standard deviation. Take care
#   with other software, which usually asks for the scale.

# %% tags=["hide-input"]
speeds = np.linspace(0, 12, 241)
figure, panels = plt.subplots(1, 2, sharey=True, figsize=(6.4, 2.9))
for panel, mu in zip(panels, [2, 6], strict=True):
    for name, family in FAMILIES.items():
        panel.plot(speeds, family(mu, 1.5).pdf(speeds), **style(name))
    panel.set(title=f"$\\mu$ = {mu} m/s", xlabel="wind speed (m/s)", xlim=(0, 12))
panels[0].set(ylabel="density (s/m)", ylim=(0, None))
figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=3)
show(
    figure,
    THEORY,
    "The three families with $\\sigma = 1.5$ m/s. They differ most when the wind is light.",
    alt="Three densities that part near zero in light wind, and are similar bells in stronger wind.",
    number="3.1",
)

# %% [markdown]
# ### What the two parameters mean
#
# For the gamma they are the forecast's mean and standard deviation, so $\mu$ must be positive. For
# the other two they are the mean and standard deviation **before** truncation. Cutting off the low
# end raises the mean and narrows the distribution. Even a negative $\mu$ makes sense: the forecast
# is then the upper tail of a bell whose peak lies below zero. Table 3.1 shows that the forecast's
# mean and standard deviation (sd) are close to $\mu$ and $\sigma$ only while $\mu$ is a few
# $\sigma$ above zero.

# %% tags=["hide-input"]
rows = {}
for mu in [8, 4, 2, 0, -2]:
    cut_off = wl.TruncatedLogistic(mu, 1.5)
    mean_square = quad(lambda t, f=cut_off: t**2 * f.pdf(t), 0, 60)[0]
    rows[f"μ = {mu}".replace("-", "−")] = {
        "removed (%)": 100 * stats.logistic.cdf(0, mu, 1.5 * np.sqrt(3) / np.pi),
        "mean (m/s)": cut_off.mean(),
        "sd (m/s)": np.sqrt(mean_square - cut_off.mean() ** 2),
    }
caption = "The truncated logistic with σ = 1.5 m/s."
table(pd.DataFrame(rows).T, THEORY, caption, decimals=2, number="3.1")

# %% [markdown]
# So when somebody asks for the expected wind, give them `forecast.mean()`, not `mu`. The mean is
# not always the best single number, though. That depends on what an error costs
# ([Gneiting, 2011](../book/reference/bibliography.md#gneiting2011point)): the mean is best if the cost
# is the squared error, and the median if it is the absolute error. One distribution yields the
# *optimal point forecast* for every user, as an exercise shows.
#
# There is another way to be rid of negative speeds. *Censoring* moves their probability onto zero
# itself, which gives a dead calm a positive probability, as in the censored logistic of
# [Messner et al. (2014)](../book/reference/bibliography.md#messner2014). The paper prefers truncation,
# taking the view that the air is never quite still; [chapter 17](your_own.ipynb) tries both. An
# anemometer does report 0.0 m/s at times, and our score will have no trouble with that.
#
# ### Tails
#
# On the right of Figure 3.1 the three densities look alike. The difference hides in the *tails*,
# the far ends of the distribution, and the logarithmic axis of Figure 3.2 brings it out.

# %% tags=["hide-input"]
strong = np.linspace(6, 14, 81)
figure, axes = plt.subplots(figsize=(6, 3.2))
for name, family in FAMILIES.items():
    axes.semilogy(strong, 1 - family(6, 1.5).cdf(strong), **style(name))
axes.set(xlabel="wind speed (m/s)", ylabel="probability of a stronger wind", ylim=(1e-6, 1))
axes.grid()
axes.legend()
show(
    figure,
    THEORY,
    "The upper tails, for $\\mu = 6$ and $\\sigma = 1.5$ m/s.",
    alt="Three falling curves. The normal falls far more steeply than the gamma and the logistic.",
    number="3.2",
)

# %%
one_in = {name: 1 / (1 - family(6, 1.5).cdf(12)) for name, family in FAMILIES.items()}
for name, days in one_in.items():
    print(f"{name}: more than 12 m/s on one day in {round(days, -2):,.0f}")

# %% [markdown]
# A wind four standard deviations above $\mu$ is over twenty times as likely under the logistic as
# under the normal. The normal's tails are *light*, and the logistic's *heavier*: its $\sigma$ is
# made up of more small errors and more very large ones. Which family suits the wind is a question
# for [the data](verification_stations.ipynb).
#
# ## The CRPS is an area
#
# Once we have the observation $y$, we know what the perfect forecast would have been: all the
# probability at $y$. Its CDF is a step, written $\mathbf{1}\{t \ge y\}$, which jumps from 0 to 1 at
# $y$. The CRPS measures how far our CDF was from that step
# ([Hersbach, 2000](../book/reference/bibliography.md#hersbach2000)):
#
# $$
# \mathrm{CRPS} = \int_{-\infty}^{\infty} \bigl(F(t) - \mathbf{1}\{t \ge y\}\bigr)^2 \, dt.
# \tag{3.2}
# $$
#
# Lower is better. Probabilities have no unit and $t$ is a speed, so the score is in m/s. Figure 3.3
# draws equation (3.2) for our two forecasters. Change `y` and run the cells again to see who would
# have won on another day.

# %%
rivals = {"5 ± 1.5 m/s": forecast, "6.5 ± 3 m/s": wl.TruncatedLogistic(6.5, 3.0)}
y = 6.6  # what the anemometer read

# %% tags=["hide-input"]
end = max(14, y + 1)
t = np.concatenate([np.linspace(0, y, 100), np.linspace(y, end, 100)])
step = np.repeat([0, 1], 100)
blue = plots.COLOURS["truncated-logistic"]
figure, panels = plt.subplots(2, 2, sharex=True, sharey="row", figsize=(6.4, 4.2))
for (top, bottom), (name, rival) in zip(panels.T, rivals.items(), strict=True):
    top.plot(t, rival.cdf(t), color=blue, label="forecast")
    top.plot(t, step, color=plots.COLOURS["obs"], label="observation")
    top.fill_between(t, rival.cdf(t), step, color="0.88")
    top.set_title(name)
    bottom.fill_between(t, (rival.cdf(t) - step) ** 2, color=blue, alpha=0.6)
    bottom.set(title=f"area: {rival.crps(y):.2f} m/s", xlabel="wind speed (m/s)")
    bottom.set(xlim=(0, end), ylim=(0, 1))
panels[0, 0].set_ylabel("CDF")
panels[1, 0].set_ylabel("squared gap")
panels[0, 0].legend(loc="lower right")
show(
    figure,
    THEORY,
    "Above: each CDF's gap to the step. Below: the squared gap, whose area is the CRPS.",
    alt="The narrow forecast's squared gap is one tall peak; the wide one's is low and broad.",
    number="3.3",
)

# %% [markdown]
# With 6.6 m/s observed, the second forecaster wins. The winning score is still far from zero,
# although the centre was almost exactly right: vagueness has a price. Had the wind been 5 m/s, the
# first would have won. One day says little, so in practice we compare *mean* scores over many
# cases.
#
# In Figure 3.4 you can drag the forecast and the observation. Leave the observation where it is,
# and find the $\sigma$ that scores best. Then move $\mu$ onto the observation, and try again: the
# nearer the centre, the narrower the best forecast.

# %% tags=["hide-input"]
interactive.crps_area(mu=5, sigma=1.5, y=6.6, number="3.4")

# %% [markdown]
# We can find the first area of Figure 3.3 by numerical integration, one piece on each side of the
# step.

# %%
left, _ = quad(lambda t: forecast.cdf(t) ** 2, 0, y)
right, _ = quad(lambda t: (1 - forecast.cdf(t)) ** 2, y, np.inf)
print(f"{left + right:.4f} m/s by hand, {forecast.crps(y):.4f} m/s by the library")

# %% [markdown]
# The library does not integrate. It uses the closed formulas that we derive in the appendices,
# for [the gamma](appendix_gamma.ipynb) and for [the truncated families](appendix_truncated.ipynb).
#
# If the forecast is a single number, its CDF is a step too. The gap is then a rectangle of height
# one, and the CRPS is the absolute error. So we can compare a distribution with a single number on
# the same scale.
#
# ## Why honesty pays
#
# Suppose that you believe the wind to follow the CDF $F^*$. Could you expect a better score by
# issuing some other $F$, perhaps a bolder one? A score is *proper* if you never can, and *strictly
# proper* if every other $F$ does worse
# ([Gneiting and Raftery, 2007](../book/reference/bibliography.md#gneiting2007)).
#
# Look at one speed $t$. The step there is 1 with probability $F^*(t)$, and 0 otherwise. So the
# squared gap is on average
#
# $$
# \begin{aligned}
# & F^* (1 - F)^2 + (1 - F^*) F^2 \\
# & \quad = (F - F^*)^2 + F^* (1 - F^*).
# \end{aligned} \tag{3.3}
# $$
#
# The last term is the weather's own uncertainty, and you cannot change it. The term before it is
# zero if $F = F^*$, and positive otherwise. This holds at every $t$, so the CRPS is strictly
# proper. That is what makes it safe to *fit* a model by minimising it.
#
# Not every plausible score passes this test. Why not draw a speed $X$ from the forecast, and take
# its expected distance from the observation, $\mathrm{E}|X - y|$? Let us try both scores on a wind
# whose true $\sigma$ is 1.5 m/s. We represent each distribution by 1,000 evenly spaced
# quantiles.

# %%
levels = (np.arange(1000) + 0.5) / 1000
outcomes = wl.TruncatedLogistic(8, 1.5).ppf(levels)
sigmas = np.linspace(0, 3, 31)
issued = [wl.TruncatedLogistic(8, sigma) for sigma in sigmas]

mean_crps = [each.crps(outcomes).mean() for each in issued]
mean_distance = [np.abs(each.ppf(levels)[:, None] - outcomes).mean() for each in issued]

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(6, 3.2))
for name, scores, colour, line in [
    ("expected distance", mean_distance, "C4", "--"),
    ("CRPS", mean_crps, blue, "-"),
]:
    axes.plot(sigmas, scores, line, color=colour, label=name)
    axes.plot(sigmas[np.argmin(scores)], min(scores), "o", color=colour, markersize=7)
axes.axvline(1.5, color="0.5", linewidth=0.8)
axes.text(1.53, 2.5, "true $\\sigma$", color="0.3")
axes.set(xlabel="issued $\\sigma$ (m/s)", ylabel="mean score (m/s)")
axes.legend()
show(
    figure,
    THEORY,
    "Two mean scores for a wind whose true σ is 1.5 m/s. Dots mark their minima.",
    alt="The CRPS dips to a minimum at the true sigma. The expected distance only rises.",
    number="3.5",
)

# %% [markdown]
# In Figure 3.5 the CRPS is lowest at the true $\sigma$. The expected distance is improper: it is
# lowest for a forecaster who claims to be certain.
#
# A forecast is *calibrated* if its probabilities come true, so that its 90% intervals hold nine
# observations in ten. It is *sharp* if it is narrow. The expected distance pays for sharpness even
# when it is false. The CRPS asks for as much sharpness as calibration allows.
#
# ## The CRPS of an ensemble
#
# The expected distance needs only one correction. With two independent draws $X$ and $X'$ from the
# forecast,
#
# $$
# \mathrm{CRPS} = \mathrm{E}|X - y| - \tfrac12 \mathrm{E}|X - X'|. \tag{3.4}
# $$
#
# The second term is a rebate for admitting uncertainty. We prove this *kernel form* in
# [the appendix](appendix_gamma.ipynb).
#
# With equation (3.4) we can score a raw ensemble. Give each of the $m$ members $f_1, \ldots, f_m$
# the probability $1/m$. The resulting *empirical CDF* is a staircase, and the expectations become
# averages:
#
# $$
# \begin{aligned}
# \mathrm{CRPS} = {} & \frac{1}{m} \sum_k |f_k - y| \\
# & - \frac{1}{2 m^2} \sum_{j, k} |f_j - f_k|.
# \end{aligned} \tag{3.5}
# $$

# %%
members = np.array([4.2, 4.7, 5.0, 5.3, 5.8])  # try others
error = np.abs(members - y).mean()
apart = np.abs(members[:, None] - members).mean()
print(f"by hand: {error:.3f} − {apart:.3f} / 2 = {error - apart / 2:.3f} m/s")
print(f"by the library: {ensemble_crps(members, y):.3f} m/s")

# %% [markdown]
# These members are centred on 5 m/s, like our first forecaster, but they score worse. They huddle
# together, so they earn little rebate, and they all miss. This is how the CRPS punishes an
# [underdispersed ensemble](data.ipynb).
#
# ## One wild observation
#
# The CRPS is not the only proper score. The *logarithmic score* is minus the logarithm of the
# forecast's density at the observation. Minimising it is the familiar method of maximum likelihood.
# Why does the paper not use that? Figure 3.6 compares what the two scores charge for a bad miss.

# %% tags=["hide-input"]
observed = np.linspace(0.5, 20, 196)
figure, panels = plt.subplots(1, 2, figsize=(6.4, 2.9))
for name, family in FAMILIES.items():
    panels[0].plot(observed, family(6, 1.5).crps(observed), **style(name))
    panels[1].plot(observed, -np.log(family(6, 1.5).pdf(observed)), **style(name))
for panel, score in zip(panels, ["CRPS (m/s)", "logarithmic score"], strict=True):
    panel.set(xlabel="observation (m/s)", ylabel=score, xlim=(0, 20), ylim=(0, None))
    panel.set_xticks(range(0, 21, 5))
figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=3)
show(
    figure,
    THEORY,
    "Both scores for μ = 6 and σ = 1.5 m/s. On the left, the three curves nearly coincide.",
    alt="The CRPS is a rounded V. The normal's logarithmic score is a steep parabola.",
    number="3.6",
)

# %% [markdown]
# Far from the forecast, each further m/s adds 1 m/s to the CRPS, whatever the family. The
# logarithmic score of a normal grows with the *square* of the miss. That of this gamma becomes
# infinite in a calm, where its density is zero.
#
# Real records do contain faulty readings. So we draw 70 observations, as many as a typical fit will
# have, and spoil one of them. Then we fit $\mu$ and $\sigma$ by each score.

# %%
clean = wl.TruncatedNormal(6, 1.5).ppf(np.random.default_rng(1).random(70))
spoilt = np.append(clean[:-1], 40.0)
SCORES = {"CRPS": lambda f, obs: f.crps(obs), "log score": lambda f, obs: -np.log(f.pdf(obs))}


def fit(family, score, obs):
    def mean_score(parameters):
        return SCORES[score](family(*parameters), obs).mean()

    bounds = [(0.1, None), (1, None)]  # a sigma near 0 would make the density underflow
    return minimize(mean_score, [6, 3], method="Nelder-Mead", bounds=bounds, tol=1e-7).x


# %% tags=["hide-input"]
fits = pd.DataFrame(
    {
        (name, score): [*fit(family, score, clean), *fit(family, score, spoilt)]
        for name, family in [("normal", wl.TruncatedNormal), ("logistic", wl.TruncatedLogistic)]
        for score in SCORES
    },
    index=pd.MultiIndex.from_product([["clean", "spoilt"], ["μ", "σ"]]),
).T
caption = "Truncated distributions (m/s) fitted before and after one of 70 draws becomes 40 m/s."
table(fits, SIMULATED, caption, decimals=2, number="3.2")

# %% [markdown]
# On the clean data of Table 3.2 the two scores agree well. With the bad reading, maximum likelihood
# nearly quadruples the normal's $\sigma$, and every forecast would be that vague until the reading
# left the training data. The logistic's heavy tails soften the blow, but its $\sigma$ still grows
# by over a third. Under the CRPS, both fits hardly move. This is the sense in which minimising the
# CRPS is *robust*.
#
# ## Where it breaks
#
# Robustness has a cost. A score that reacts little to rare events also learns little about them.
# Let the wind be truly logistic, and issue a normal with the same $\mu$ and $\sigma$. Integrating
# the two terms of equation (3.3) gives the best possible mean score, and the penalty for the wrong
# shape.

# %%
truth, thin_tailed = wl.TruncatedLogistic(6, 1.5), wl.TruncatedNormal(6, 1.5)
best, _ = quad(lambda t: truth.cdf(t) * (1 - truth.cdf(t)), 0, 40)
penalty, _ = quad(lambda t: (thin_tailed.cdf(t) - truth.cdf(t)) ** 2, 0, 40)
print(f"best mean CRPS {best:.3f} m/s; the normal scores {penalty / best:.2%} more")

# %% [markdown]
# The penalty is a fraction of one per cent, for a forecast that makes a wind of 12 m/s over twenty
# times too rare. So expect the families to have nearly equal scores, and do not conclude that they
# are equally good for storm warnings. [Verification](verification_stations.ipynb) must look at
# calibration too, and [the chapter on warnings](storm_warnings.ipynb) scores the tail by itself.
#
# ## What to take away
#
# - Each family is set by $\mu$ and $\sigma$, the mean and standard deviation before any truncation.
#   The families differ near zero and in the tails.
# - The CRPS is the area under the squared gap between the forecast's CDF and a step at the
#   observation. It is in m/s, and puts single numbers, ensembles and distributions on one scale.
# - It is strictly proper: on average, nothing beats the true distribution.
# - It is robust to wild observations, and for the same reason says little about the far tails.
#
# In [Lab 2](lab2_crps.ipynb) you write the CRPS of the three families yourself.
#
# ## Read next
#
# - [Gneiting and Raftery (2007)](../book/reference/bibliography.md#gneiting2007) is the standard
#   account of proper scoring rules.
# - [Jordan et al. (2019)](../book/reference/bibliography.md#jordan2019) collect closed formulas of
#   the CRPS for many distributions.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# An ensemble has two members, 2 and 4 m/s, and the observation is 3 m/s. Sketch the two CDFs and
# find the CRPS as an area. Does the ensemble beat its own mean, issued as a single number? What if
# the observation is 5 m/s?

# %% tags=["solution"]
for speed in [3.0, 5.0]:
    print(f"y = {speed}: ensemble {ensemble_crps([2, 4], speed)}, its mean {abs(3 - speed)} m/s")

# %% [markdown] tags=["solution"]
# Between the members the gap is 1/2, so the area there is $2 \times 1/4$. With $y = 5$, a rectangle
# of height and width one is added. The single number wins when it happens to be right, and the
# ensemble wins when its doubt was called for.

# %% [markdown] tags=["exercise"]
# Which costs more: a $\sigma$ that is half the true one, a $\sigma$ that is twice the true one, or
# a $\mu$ that is off by one $\sigma$? Guess first, and then use `outcomes` from above.

# %% tags=["solution"]
honest = wl.TruncatedLogistic(8, 1.5).crps(outcomes).mean()
cost = {}
for fault, wrong in {"half σ": (8, 0.75), "twice σ": (8, 3), "μ off by σ": (9.5, 1.5)}.items():
    cost[fault] = wl.TruncatedLogistic(*wrong).crps(outcomes).mean() / honest - 1
    print(f"{fault}: {cost[fault]:+.0%}")

# %% [markdown] tags=["solution"]
# The shifted mean costs by far the most. This is why so much of the method is about removing each
# station's own bias.

# %% [markdown] tags=["exercise"]
# A harbour master wants one number. Each m/s by which the wind exceeds it costs her nine times as
# much as each m/s by which it falls short. Search for the number with the lowest mean cost over
# `outcomes`. Which quantile is it, and why?

# %% tags=["solution"]
offers = np.linspace(6, 12, 601)
excess = outcomes - offers[:, None]
cheapest = offers[np.where(excess > 0, 9 * excess, -excess).mean(axis=1).argmin()]
level = wl.TruncatedLogistic(8, 1.5).cdf(cheapest)
print(f"{cheapest:.1f} m/s, which is the {level:.0%} quantile")

# %% [markdown] tags=["solution"]
# Raising the number $x$ a little saves 9 with probability $1 - F(x)$, and costs 1 with probability
# $F(x)$. The two balance at $F(x) = 0.9$. With equal costs, the same argument gives the median.

# %% [markdown] tags=["exercise"]
# Even an ensemble drawn from the true distribution loses to that distribution, because a staircase
# is not a smooth curve. Simulate the loss for 1, 5 and 20 members, and find its law. What does it
# mean for a comparison of raw and calibrated forecasts?

# %% tags=["solution"]
rng = np.random.default_rng(2)
winds = truth.ppf(rng.random(100_000))
ratio = {}
for m in [1, 5, 20]:
    ensembles = truth.ppf(rng.random((winds.size, m)))
    ratio[m] = ensemble_crps(ensembles, winds).mean() / truth.crps(winds).mean()
    print(f"m = {m} (simulated): {ratio[m]:.2f} times the CRPS of the true distribution")

# %% [markdown] tags=["solution"]
# The ratio is $1 + 1/m$. In the double sum of equation (3.5), $m$ of the $m^2$ pairs compare a
# member with itself, so the rebate is too small by a share $1/m$. With 20 members, even a flawless
# ensemble scores 5% worse than the distribution behind it, so a little of calibration's gain is
# mere smoothing. Dividing the double sum by $2m(m - 1)$ removes the handicap, and gives the *fair*
# CRPS of [Ferro (2014)](../book/reference/bibliography.md#ferro2014). This book scores the ensemble
# as it stands.
