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
# # The rivals
#
# The paper's EMOS is one of many ways to turn a weather model's output into probabilities. Would
# another have done better? And would it beat [our own regression](one_regression.ipynb)? We write six
# well-known methods from scratch, give them the same information, and let them all compete.
#
# **You will learn**
#
# - how two methods correct an ensemble's members, how three do without a family of distributions,
#   and how a neural network learns from the CRPS;
# - how to run a fair contest, and who wins this one;
# - how the order changes when there is little to train on.

# %% tags=["hide-cell"]
from functools import partial
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import make_interp_spline
from scipy.optimize import isotonic_regression, minimize
from scipy.spatial.distance import cdist
from scipy.special import expit, logit, ndtr, softmax
from sklearn.ensemble import ExtraTreesRegressor

import wind_lib as wl
from wind_book import REAL, cached, gusts_left_out, league, load_study, regressed, say, show, table
from wind_book.evidence import REPORTED_YEARS
from wind_book.guided import guided_gusts
from wind_book.gusts import gusts_with_mean_wind
from wind_book.memory import gusts_remembered
from wind_book.page import in_brief, show_code
from wind_book.rivals import gust_rivals
from wind_kit import plots
from wind_kit.datasets import rea6_gusts
from wind_kit.exceedance import beaufort_threshold, score_exceedance
from wind_kit.regression.history import recall
from wind_kit.regression.inputs import places_in
from wind_kit.regression.predictors import CALM, forecast_terms
from wind_lib.geometry import COSMO_DE, RotatedPole
from wind_lib.layout import CASE
from wind_lib.screening import screen
from wind_lib.verification import same_cases

plots.use_style()

# %% [markdown]
# ## The same start for all
#
# A contest between methods easily turns into a contest between their inputs. So every rival gets
# the predictors of [our regression](one_regression.ipynb), and like it is fitted once, to all
# stations together. Each is a function from training cases and new cases to the quantiles of the new
# ones, at 15 levels. It also returns how many numbers it had to learn. The project's tests hold each
# of these functions to other software, or to a known truth.

# %%
LEVELS = np.array([1, 2.5, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 97.5, 99]) / 100


class Cases(NamedTuple):
    guess: np.ndarray  # (case,): a first guess of the wind
    members: np.ndarray  # (case, member): an ensemble whose mean is that guess
    z: pd.DataFrame  # (case, predictor)
    y: np.ndarray  # (case,): the observation

    def at(self, rows):
        return Cases(*(part.take(rows, axis=0) for part in self))

    def sample(self, size):
        return self.at(np.random.default_rng(0).permutation(self.y.size)[:size])


# %% [markdown]
# Three of the rivals cannot take a list of predictors, so we fold the list into a *first guess* $g$.
# It is a least-squares fit to the log of the observation over the forecast. At a station that
# observes, it is multiplied by the running level of equation (14.3), and the station's past errors
# join the predictors. The library's `forecast_terms` and `recall` compute these, and `screen` drops
# the reports of faulty anemometers. All speeds have `CALM`, 0.5 m/s, added until the end, so that a
# calm has a logarithm.


# %%
def predictors(data, early):
    """Return the ensemble mean and the predictors that the data allow, each as (day, station)."""
    (places,) = places_in(data, data, data.lat.sizes)
    places = places.knowing(np.nanmean(places.speed[early], axis=0))
    terms = forecast_terms(places, places)
    known = [name for name in terms if np.isfinite(terms[name]).any()]
    return places.speed, {name: np.broadcast_to(terms[name], places.speed.shape) for name in known}


def first_guess(data, early, hidden):
    """Return the guess, the predictors and the observations."""
    f, terms = predictors(data, early)
    y = data.obs.values[:, 0] + CALM
    error, known = np.log(y / f), early[:, None] & np.isfinite(y + f)
    design = np.nan_to_num(np.stack([np.ones_like(f), *terms.values()], axis=-1))
    bias = design @ np.linalg.lstsq(design[known], error[known])[0]
    guess = f * np.exp(bias)
    if hidden:
        return guess, terms, y
    size = design @ np.linalg.lstsq(design[known], abs(error - bias)[known])[0]
    sigma = guess * np.maximum(1.25 * size, 0.05)  # a normal's is 1.25 times its mean error
    level, _, past = recall(
        data.init_time.values, data.lead.item(), y, np.log([guess, sigma]), terms
    )
    return guess * level, terms | past | {"level": np.log(level)}, y


# %% [markdown]
# Two rivals need members, and the [real gusts](real_data.ipynb) of
# [Ertz and Friederichs (2025)](../book/reference/bibliography.md#ertz2025) have only one. So we let
# the anomalies at the 20 nearest stations stand in, as
# [Theis et al. (2005)](../book/reference/bibliography.md#theis2005) did with the neighbouring cells
# of a rain forecast. The runs before `start` train, and we forecast the later ones, or those of them
# that are among `runs`. If `hidden`, we forecast only the stations that have no observations.


# %%
def prepare(data, start, hidden=False, runs=None):
    """Return the training cases, the new ones, and a mask (day, station) of where those are."""
    early = data.valid_time.values[:, 0] < start
    guess, terms, y = first_guess(data, early, hidden)
    members = data.ensemble.values[:, 0] + CALM
    if data.member.size == 1:
        km = np.column_stack(RotatedPole.centred_on(data.lat, data.lon).to_km(data.lat, data.lon))
        members = np.exp(terms["own"])[:, np.argsort(cdist(km, km), kind="stable")[:, :20]]
    mean = np.ma.masked_invalid(members).mean(axis=-1, keepdims=True).filled(np.nan)
    members = guess[..., None] * np.nan_to_num(members / mean, nan=1)

    def cases(mask):
        z = pd.DataFrame({name: values[mask] for name, values in terms.items()})
        return Cases(guess[mask], members[mask], z.fillna(0), y[mask])

    days = (data.init_time.values >= start) & (runs is None or data.init_time.isin(runs).values)
    wanted = days[:, None] & np.isfinite(guess) & (np.isnan(y).all(axis=0) | (not hidden))
    return cases(early[:, None] & np.isfinite(y + guess)), cases(wanted), wanted


def screened(data):
    return data.assign(obs=screen(data, data.ensemble.mean("member").values)[0])


gusts, START = rea6_gusts(), pd.Timestamp("2013")
train, new, wanted = prepare(screened(gusts), START)
print(f"{train.y.size:,} cases to train on, with {train.z.shape[1]} predictors")

# %% [markdown]
# ## Methods that keep the members
#
# ### Bayesian model averaging
#
# Suppose that one of the members is the best today, but we do not know which. *Bayesian model
# averaging*, or BMA ([Raftery et al., 2005](../book/reference/bibliography.md#raftery2005)), puts a
# normal *kernel* around each corrected member $f_k$, and weights it by the chance $w_k$ that it is
# the best:
#
# $$
# F(y) = \sum_k w_k \, \Phi\left(\frac{y - a - b f_k}{\sigma}\right). \tag{18.1}
# $$
#
# The fit alternates two steps, and each round raises the likelihood. It shares each case among the
# members by how near they came, and then estimates the weights and $\sigma$ from those shares. This
# is the *EM algorithm*. Wind is skewed, so
# [Sloughter et al. (2010)](../book/reference/bibliography.md#sloughter2010) use gamma kernels. We
# keep normal ones, which are faster, and apply them to a `power` of the speed. `invert` turns
# distribution functions on a grid into quantiles.


# %%
def invert(grid, cdf):
    """Return the quantiles (case, level) of distribution functions (case, grid)."""
    above = np.column_stack([(cdf < level).sum(axis=1) for level in LEVELS]).clip(1, grid.size - 1)
    low, high = (np.take_along_axis(cdf, index, axis=1) for index in (above - 1, above))
    part = np.clip((LEVELS - low) / np.maximum(high - low, 1e-12), 0, 1)
    return grid[above - 1] + part * np.diff(grid)[above - 1]


def bma(train, new, power=0.25):
    train = train.sample(10_000)
    f, y = train.members**power, train.y**power
    b, a = np.polyfit(f.mean(axis=1), y, 1)  # a line for each noisy member would be too flat
    squares = (y[:, None] - a - b * f) ** 2
    weights, variance = np.full(f.shape[1], 1 / f.shape[1]), squares.mean()
    for _ in range(40):
        shares = softmax(np.log(weights) - squares / (2 * variance), axis=1)
        weights, variance = shares.mean(axis=0), np.sum(shares * squares) / y.size

    centres = a + b * new.members**power
    mean = (centres @ weights)[:, None]
    sd = np.sqrt(variance + (centres - mean) ** 2 @ weights)[:, None]
    grid = np.linspace(-3.5, 3.5, 29)  # in standard deviations of the mixture
    cdf = [ndtr((mean + step * sd - centres) / np.sqrt(variance)) @ weights for step in grid]
    quantiles = mean + sd * invert(grid, np.column_stack(cdf))
    return np.maximum(quantiles, 0) ** (1 / power), weights.size + 3


# %% tags=["hide-input"]
PLACE, DAY = "Hannover", "2013-08-19"
local = cached(wl.calibrate, gusts, simplified=True)
marked = ((gusts.init_time.dt.floor("D") == pd.Timestamp(DAY)) & (gusts["name"] == PLACE)).values
emos = wl.distribution(
    local.isel(init_time=marked.any(axis=1), station=marked.any(axis=0)).squeeze()
)
factors = np.linspace(0.2, 2, 37)
example = new.at(np.flatnonzero(marked[wanted]).repeat(factors.size))
centre = example.guess[:, None]
example = example._replace(
    members=centre + factors[:, None] * (example.members - centre),
    z=example.z.apply(lambda term: term * factors if term.name.endswith("_sd") else term),
)
today, fans = np.argmin(abs(factors - 1)), {}


def picture(method, name, alt, number):
    fans[name] = fan = cached(method, train, example)[0] - CALM
    figure, (left, right) = plt.subplots(1, 2, sharey=True, figsize=(6.4, 2.7))
    speeds = np.linspace(2, 22, 101)
    left.stairs(
        np.diff(LEVELS) / np.diff(fan[today]),
        fan[today],
        orientation="horizontal",
        fill=True,
        alpha=0.6,
    )
    left.plot(np.gradient(emos.cdf(speeds), speeds), speeds, color="0.4", label="the paper")
    left.plot(np.full(20, 0.008), example.members[today] - CALM, "_", color="C1", label="members")
    left.axhline(example.y[0] - CALM, color="black", linestyle=":", label="observed")
    left.set(xlabel="density (s/m)", ylabel="gust (m/s)", xlim=(0, 0.3), ylim=(2, 22))
    left.legend(loc="upper right", fontsize="small")
    for low in (0, 2, 4):
        right.fill_between(factors, fan[:, low], fan[:, -1 - low], color="C0", alpha=0.2, lw=0)
    right.plot(factors, fan[:, LEVELS.size // 2])
    right.axvline(1, color="0.4", linewidth=0.8)
    right.set(xlabel="factor on the neighbours' spread", xlim=(0.2, 2))
    caption = f"""{name} at {PLACE} on {pd.Timestamp(DAY):%d %B %Y}. On the right are its median and
    its central 60%, 90% and 98%, had the neighbours disagreed less or more."""
    show(figure, REAL, caption, alt, number=number)


alt = "A smooth density. Its bands keep some width when the neighbours agree, and widen slowly."
picture(bma, "BMA", alt, "18.1")

# %% [markdown]
# We show every rival on the same afternoon, beside the paper's forecast for it. The left of Figure
# 18.1 is the density between the 15 quantiles. On the right we ask what the method would have said
# if the neighbours had disagreed less or more. BMA adds its kernels to the members' spread, so it
# can widen an ensemble but hardly narrow one.
#
# ### Member by member
#
# Some users need members and not a distribution, to feed a model of a wind farm, say.
# *Member-by-member* calibration, or MBM
# ([Van Schaeybroeck and Vannitsem, 2015](../book/reference/bibliography.md#vanschaeybroeck2015)),
# shifts the ensemble's mean $\bar f$ and stretches the members about it:
#
# $$
# \tilde f_k = a + b \bar f + \left(c + d \, \frac{\bar f^{\,p}}{S}\right)(f_k - \bar f). \tag{18.2}
# $$
#
# Here $S$ is the members' standard deviation, so $d$ adds a spread of its own. The source has
# $p = 0$; with $p = 1$ that spread grows with the wind. The members keep their order, and with it the
# ensemble's patterns in space and time.
#
# We fit by minimum CRPS. For a quantile $q$ at the level $\alpha$, twice the
# [quantile score](one_regression.ipynb#the-weight-of-the-tail) is
#
# $$
# |q - y| + (1 - 2\alpha)(q - y), \tag{18.3}
# $$
#
# and the CRPS is the mean of that over all levels. For an ensemble that is the mean over the sorted members,
# if the $k$th of $m$ has the level $(k - 1/2)/m$. We round the kink of $|q - y|$ for the optimiser.


# %%
def quantile_score(miss, levels, rounding):
    """Return the mean score of the misses q - y (case, level), and its derivative in each."""
    size = np.sqrt(miss**2 + rounding**2)
    return np.mean(size + (1 - 2 * levels) * miss), (miss / size + 1 - 2 * levels) / miss.size


def mbm(train, new, p=1):
    def terms(members):  # what a, b, c and d multiply
        mean = members.mean(axis=1, keepdims=True)
        apart = np.sort(members, axis=1) - mean
        shape = apart / (apart.std(axis=1, keepdims=True) + 1e-6)
        return np.stack(np.broadcast_arrays(1.0, mean, apart, mean**p * shape), axis=-1)

    train, m = train.sample(10_000), train.members.shape[1]
    design, levels = terms(train.members), (np.arange(m) + 0.5) / m

    def objective(abcd):
        score, by_member = quantile_score(design @ abcd - train.y[:, None], levels, 0.05)
        return score, np.tensordot(by_member, design)

    abcd = minimize(objective, [0, 1, 1, 0], jac=True, tol=1e-8).x
    members = np.sort(terms(new.members) @ abcd, axis=1)
    return make_interp_spline(logit(levels), members, k=1, axis=1)(logit(LEVELS)), abcd.size


# %% tags=["hide-input"]
alt = "A ragged density that follows the members. Its bands widen along straight lines."
picture(mbm, "MBM", alt, "18.2")

# %% [markdown]
# The density in Figure 18.2 is ragged, because MBM keeps the shape of the ensemble, with every
# chance gap between two members. Twenty members reach only from the level 2.5% to 97.5%, so the two
# outermost quantiles are extrapolated.
#
# ## Methods without a family
#
# ### Linear quantile regression
#
# The score (18.3) is least, on average, at the true quantile. So we can fit each quantile by itself,
# and assume no distribution at all
# ([Koenker and Bassett, 1978](../book/reference/bibliography.md#koenker1978)). Here each quantile of
# $\log(y / g)$ is linear in the predictors. A `penalty` on the squared slopes keeps them small. It is
# divided by the number of cases, so it matters most when those are few. Lines that are fitted apart
# can cross, and sorting mends that.


# %%
def standardised(train, new):
    """Give the predictors the mean 0 and the variance 1, and keep new ones in the known range."""
    mean, sd, lowest, highest = train.z.agg(["mean", "std", "min", "max"]).to_numpy()
    rows = (np.ascontiguousarray(cases.z) for cases in (train, new))
    return [(z.clip(lowest, highest) - mean) / (sd + 1e-6) for z in rows]


def quantile_regression(train, new, penalty=30):
    train = train.sample(30_000)
    z, z_new = (np.insert(z, 0, 1, axis=1) for z in standardised(train, new))
    error = np.log(train.y / train.guess)[:, None]
    ridge = np.diag([0] + [penalty] * (z.shape[1] - 1)) / error.size  # not on the constant
    # The search is quick in coordinates in which the predictors are uncorrelated.
    basis = np.linalg.inv(np.linalg.cholesky(z.T @ z / error.size + ridge)).T

    def objective(flat):
        slopes = basis @ flat.reshape(-1, LEVELS.size)
        score, by_quantile = quantile_score(z @ slopes - error, LEVELS, 0.01)
        pull = ridge @ slopes / LEVELS.size
        return score + np.sum(pull * slopes), np.ravel(basis.T @ (z.T @ by_quantile + 2 * pull))

    start = np.outer(np.eye(z.shape[1])[0], np.quantile(error, LEVELS)).ravel()
    options = {"gtol": 1e-7, "ftol": 0}
    flat = minimize(objective, start, jac=True, method="L-BFGS-B", options=options).x
    logs = np.sort(z_new @ basis @ flat.reshape(-1, LEVELS.size), axis=1)
    return new.guess[:, None] * np.exp(logs), flat.size


# %% tags=["hide-input"]
alt = "A skewed density. The upper bands rise faster than the lower ones fall."
picture(quantile_regression, "Quantile regression", alt, "18.3")

# %% [markdown]
# In Figure 18.3 the forecast is skewed, and grows more so with the spread. Part of that skew comes
# from our fitting the logarithm.
#
# ### Isotonic distributional regression
#
# *Isotonic distributional regression*, or IDR
# ([Henzi et al., 2021](../book/reference/bibliography.md#henzi2021)), assumes one thing only: a
# higher guess never makes a strong wind less likely. For each threshold, we take the share of the
# observations below it as a function of the guess. Wherever that share rises, we pool the
# neighbouring guesses until it no longer does. No other forecast that obeys the assumption has a
# lower CRPS in training. IDR itself has no setting, but for speed we round the guess to a `step`.


# %%
def group_cdfs(group, places, grid):
    """Return distribution functions (group, grid), from each case's place on the grid."""
    shape = group.max() + 1, grid.size + 1
    counts = np.bincount(group * shape[1] + places, minlength=np.prod(shape))
    below = counts.reshape(shape).cumsum(axis=1)
    return below[:, :-1] / np.maximum(below[:, -1:], 1)


def idr(train, new, step=0.2):
    rounded = step * np.round(train.guess / step)
    guesses, group, sizes = np.unique(rounded, return_inverse=True, return_counts=True)
    grid = np.linspace(0, train.y.max(), 400)
    shares = group_cdfs(group, np.searchsorted(grid, train.y), grid).T
    cdf = [isotonic_regression(share, weights=sizes, increasing=False).x for share in shares]
    known = invert(grid, np.column_stack(cdf))
    return np.column_stack([np.interp(new.guess, guesses, q) for q in known.T]), known.size


# %% tags=["hide-input"]
alt = "A skewed density. Its bands are level, whatever the neighbours' spread."
picture(idr, "IDR", alt, "18.4")

# %% [markdown]
# IDR sees only the guess, so in Figure 18.4 the spread changes nothing. It can take several
# predictors, but then needs a far slower fit. The spikes are real: IDR repeats the observations
# that it was trained on, and most of those were rounded to whole m/s.
#
# ### A quantile regression forest
#
# A decision tree splits the cases by their predictors, again and again, until each *leaf* holds a
# few that are alike. A *quantile regression forest*
# ([Meinshausen, 2006](../book/reference/bibliography.md#meinshausen2006)) grows many trees on random
# samples. It drops a new case down each, and averages the distributions of the past errors in the
# leaves that it reaches. [Taillardat et al. (2016)](../book/reference/bibliography.md#taillardat2016)
# brought it to ensemble forecasts. Our trees choose among random cuts
# ([Geurts et al., 2006](../book/reference/bibliography.md#geurts2006)), which is quick, and `leaf` is
# the fewest cases that a leaf may hold.


# %%
def forest(train, new, leaf=10, trees=20, size=30_000):
    error = np.log(train.y / train.guess)
    z, z_new = (np.ascontiguousarray(cases.z, np.float32) for cases in (train, new))
    grown = ExtraTreesRegressor(
        n_estimators=trees,
        min_samples_leaf=leaf,
        max_features=max(z.shape[1] // 3, 3),  # fewer would often miss those that matter
        bootstrap=True,
        max_samples=min(size, error.size),
        random_state=0,
    ).fit(z, np.round(1000 * error))  # whole numbers add up alike on every machine
    grid, cdf = np.quantile(error, expit(np.linspace(-8, 8, 49))), 0
    places = np.searchsorted(grid, error)
    for tree in grown:
        cdf += (group_cdfs(tree.apply(z), places, grid) / trees)[tree.apply(z_new)]
    leaves = sum(tree.get_n_leaves() for tree in grown)
    return new.guess[:, None] * np.exp(invert(grid, cdf)), int(leaves) * grid.size


# %% tags=["hide-input"]
alt = "A skewed density. Its bands widen in small steps, and then level off."
picture(forest, "The forest", alt, "18.5")

# %% [markdown]
# The forest moves in small steps, as the case crosses the trees' cuts (Figure 18.5). It responds
# less to the spread than the quantile regression does, since each leaf mixes cases with more and
# with less.
#
# ## A network that minimises the CRPS
#
# [Rasp and Lerch (2018)](../book/reference/bibliography.md#rasp2018) keep the family and the score of
# EMOS, and let a neural network compute the parameters. Ours has one layer of 32 *units*, each the
# tanh of a weighted sum of the predictors. Two weighted sums of the units give $\log(\mu / g)$ and
# $\log(\sigma / g)$ of the paper's truncated logistic. We know the CRPS's gradient in $\mu$ and
# $\sigma$, and the chain rule carries it back to every weight. That is all that *backpropagation*
# means.


# %%
def forward(weights, z, guess):
    """Return the units (case, unit), and mu and sigma (case, 2)."""
    inner, inner_constant, outer, outer_constant = weights
    units = np.tanh(z @ inner + inner_constant)
    return units, guess[:, None] * np.exp(units @ outer + outer_constant)


def backward(weights, z, guess, y):
    """Return the derivatives of the mean CRPS in the weights."""
    units, mu_sigma = forward(weights, z, guess)
    by_logs = (
        mu_sigma * np.column_stack(wl.TruncatedLogistic(*mu_sigma.T).crps_gradient(y)) / y.size
    )
    by_sums = by_logs @ weights[2].T * (1 - units**2)
    return z.T @ by_sums, by_sums.sum(axis=0), units.T @ by_logs, by_logs.sum(axis=0)


# %% [markdown]
# Each step of the training looks at 256 random cases. It moves each weight against the running mean
# of its derivative, divided by the derivative's running size, much as the optimiser *Adam* does
# ([Kingma and Ba, 2014](../book/reference/bibliography.md#kingma2014)). The steps shrink to zero, and
# the `penalty` works as in the quantile regression.


# %%
def network(train, new, penalty=30, units=32, steps=1500):
    (z, z_new), rng = standardised(train, new), np.random.default_rng(0)
    inner = rng.normal(0, 0.5 / np.sqrt(z.shape[1]), (z.shape[1], units))
    weights = [inner, rng.normal(0, 0.5, units), np.zeros((units, 2)), np.log([1, 0.2])]
    means, squares = ([np.zeros_like(w) for w in weights] for _ in range(2))
    for rate in np.linspace(0.02, 0, steps):
        batch = rng.integers(len(z), size=256)
        derivatives = backward(weights, z[batch], train.guess[batch], train.y[batch])
        for w, derivative, mean, square in zip(weights, derivatives, means, squares, strict=True):
            derivative += (w.ndim == 2) * penalty / len(z) * w  # not on the constants
            mean += 0.1 * (derivative - mean)
            square += 0.01 * (derivative**2 - square)
            w -= rate * mean / (np.sqrt(square) + 1e-8)
    mu, sigma = np.hsplit(forward(weights, z_new, new.guess)[1], 2)
    return wl.TruncatedLogistic(mu, sigma).ppf(LEVELS), sum(w.size for w in weights)


# %% tags=["hide-input"]
alt = "A symmetric density. Its bands widen smoothly with the neighbours' spread."
picture(network, "The network", alt, "18.6")

# %% [markdown]
# The network's response is smooth, and may bend in any way (Figure 18.6). But its density always
# has the symmetric shape of its family.
#
# ## The contest
#
# There are four contests: on the gusts and on the study's ensemble, each at the stations and at
# hidden ones. The gusts train up to 2012, and the study, from `load_study`, on its earlier runs at
# one lead time. The gusts hide each fifth of their stations in turn, and the study the first two
# [samples of chapter 8](verification_elsewhere.ipynb). `compete` labels the entries' quantiles so
# that `wl.score` can take them, and `wl.cross_validate` does the hiding. `cached` keeps a result
# until its code or its data change.


# %%
def compete(entries, data, start, folds=None, runs=None):
    """Return a forecast of the runs from `start` on, with the entries along `entry`."""
    sound = screened(data).obs.notnull()

    def forecast(data):
        seen = data.assign(obs=data.obs.where(sound))
        train, new, wanted = prepare(seen, start, folds is not None, runs)
        days, stations = wanted.any(axis=1), wanted.any(axis=0) | (folds is None)
        shape, learnt = (len(entries), days.sum(), 1, stations.sum(), LEVELS.size), {}
        quantiles = np.full(shape, np.nan, np.float32)
        for (name, method), own in zip(entries.items(), quantiles[:, :, 0], strict=True):
            speeds, learnt[name] = method(train, new)
            own[wanted[days][:, stations]] = np.maximum(speeds - CALM, 0)
        cases = data[["obs"]].isel(init_time=days, station=stations)
        cases["quantiles"] = ("entry", *CASE, "quantile"), quantiles
        return cases.assign_coords(entry=list(entries), quantile=LEVELS).assign_attrs(learnt)

    return forecast(data) if folds is None else wl.cross_validate(forecast, data, folds)


study = load_study()
ensemble = study.data.sel(lead=[study.lead])
contests = {
    ("gusts", "at stations"): (gusts, START, None),
    ("gusts", "hidden"): (gusts, START, wl.station_folds(gusts)),
    (study.label, "at stations"): (ensemble, study.start, None),
    (study.label, "hidden"): (ensemble, study.start, study.samples[:2]),
}

# %% [markdown]
# ### Tuning
#
# Each rival has one setting to tune, for each contest, and sees only the early runs for that. It
# trains on the first three quarters of them, and is scored on every third day of the rest. For the
# hidden contests it is scored at the first set of hidden stations.

# %%
RIVALS = {
    "BMA": (bma, "power", [0.1, 0.3, 0.7]),
    "MBM": (mbm, "p", [0, 1]),
    "quantile regression": (quantile_regression, "penalty", [30, 1000]),
    "IDR": (idr, "step", [0.1, 0.4]),
    "forest": (forest, "leaf", [5, 45]),
    "network": (network, "penalty", [3, 30, 300]),
}


def entry(name, value):
    method, setting, _ = RIVALS[name]
    return partial(method, **{setting: value})


def tune(data, start, folds):
    """Return each rival's best setting, with the best rival first."""
    early = data.isel(init_time=data.valid_time.values[:, 0] < start)
    split = early.get_index("init_time")[3 * early.init_time.size // 4]
    tried = [(name, value) for name, (*_, values) in RIVALS.items() for value in values]
    entries = {str(pair): entry(*pair) for pair in tried}
    forecast = compete(entries, early, split, folds and folds[:1], early.init_time[::3])
    crps = [wl.score(forecast.sel(entry=name)).crps.mean() for name in entries]
    best = {}
    for name, value in (tried[k] for k in np.argsort(crps)):
        best.setdefault(name, value)
    return best


# %% [markdown]
# With its best setting, each rival then gets all the early runs. It forecasts those gusts of the
# `REPORTED_YEARS` for which the paper's method has a forecast in `local`, and every second later
# run of the study.

# %%
settings = {key: cached(tune, *contest) for key, contest in contests.items()}
full_window = local.mu.sel(init_time=REPORTED_YEARS).dropna("init_time", how="all").init_time
scored, forecasts = {"gusts": full_window, study.label: study.later.init_time[::2]}, {}
for key, best in settings.items():
    entries = {name: entry(name, best[name]) for name in RIVALS}
    rivals = cached(compete, entries, *contests[key], scored[key[0]])
    forecasts[key] = {name: rivals.sel(entry=name, drop=True) for name in RIVALS}

# %% tags=["hide-input"]
chosen = pd.DataFrame(settings, dtype=object).loc[list(RIVALS)].map("{:g}".format)
chosen.index = [f"{name}: {setting}" for name, (_, setting, _) in RIVALS.items()]
learnt = forecasts["gusts", "at stations"]["BMA"].attrs
chosen["numbers", "learnt"] = [f"{float(f'{learnt[name]:.2g}'):,.0f}" for name in RIVALS]
ORIGIN = f"{REAL} and {study.origin.lower()}"
caption = "The settings that won the tuning, and each rival's size on the gusts at stations."
table(chosen, ORIGIN, caption, number="18.1")

# %% [markdown]
# Table 18.1 has the settings, and one measure of the cost. The forest stores a distribution in
# every leaf, and MBM needs four numbers. The manual gives [the
# seconds](../book/manual/speed.md#the-rivals) of every entry.
#
# To keep this chapter quick, we try few settings, and the winner is often the first or the last of
# them. The forest and the network are small. BMA and MBM train on at most 10,000 cases, and the
# quantile regression on 30,000. The forest suffers most
# from this thrift, and a large one might well lead.
#
# ### The other entries
#
# Our regression saw the neighbours, and the paper's method did not. The obvious repair is to smooth
# the forecast first, and leave the method as it is. We move the anomaly part of the way to the
# neighbours' mean, by the share that fits the early errors best. At hidden stations the paper's
# method is model (d). `gusts_with_mean_wind` gives it the poor map of [chapter 9](real_data.ipynb).


# %%
def smoothed(data, start):
    early = data.valid_time.values[:, 0] < start
    f, terms = predictors(data, early)
    error = pd.DataFrame(np.log((data.obs.values[:, 0] + CALM) / f)[early])
    pairs = pd.DataFrame({"near": terms["near"][early].ravel()})
    pairs["error"] = (error - error.mean()).to_numpy().ravel()  # without each station's bias
    share = round(np.polyfit(*pairs.dropna().to_numpy().T, 1)[0], 1)
    factor = xr.Variable(CASE, np.exp(share * terms["near"])[:, None])
    return data.assign(ensemble=data.ensemble * factor).assign_attrs(share=share)


smooth = {"gusts": smoothed(gusts_with_mean_wind("model"), START)}
smooth[study.label] = smoothed(ensemble, study.start)
as_in_the_paper = {
    "gusts": {"simplified": True, "start": START},
    study.label: {"window": study.window, "start": study.start, "every": 2},
}
for (source, place), (_, _, folds) in contests.items():
    data, options = smooth[source], as_in_the_paper[source]
    if folds is None:
        forecast = cached(wl.calibrate, data, **options)
    else:
        pole = COSMO_DE if source == "gusts" else study.pole
        forecast = cached(wl.leave_stations_out, data, folds, "d", pole=pole, **options)["d"]
    forecasts[source, place]["the paper, smoothed"] = forecast
print("share:", ", ".join(f"{data.share:g} ({source})" for source, data in smooth.items()))


# %% [markdown]
# *Gradient boosting* adds up small decision trees, each of which is fitted to what those before it
# got wrong. Ours come from scikit-learn, and have the regression's predictors and its family. One
# set of trees fits the log error, and another its size. At stations they take the place of step 2's
# regression, and at hidden stations that of step 1. Their settings were chosen on the early gusts.
# `league.boost` calls this function, whose `before` holds the logs of a first $\mu$ and $\sigma$.

# %% tags=["hide-input"]
show_code(league, "BOOSTING", "_trees")


# %% tags=["hide-cell"]
# The trees, and the entries that earlier chapters made. At hidden stations, all are laid out by site.
def by_site(forecast, like):
    return forecast.sel(station=like.station.reset_coords(drop=True))


def boosted(data, start, folds=None):
    return cached(
        league.boost, data, slice(None, data.init_time[data.init_time < start].values[-1]), folds
    )


def two_samples(forecast):
    return forecast.sel(lead=[study.lead], site=forecasts[study.label, "hidden"]["BMA"].site)


def boosted_hidden(data):
    hidden = data.station.values[data.obs.isnull().all(["init_time", "lead"])]
    return boosted(data, study.start, [hidden])


(trees, hidden_trees), kriged = league.gusts_boosted(), study.left_out()
sites = forecasts["gusts", "hidden"]["BMA"]
earlier_entries = {
    ("gusts", "at stations"): [
        gusts,
        local.sel(init_time=REPORTED_YEARS),
        regressed.gusts_regressed(),
        trees,
    ],
    ("gusts", "hidden"): [
        by_site(gusts, sites),
        gusts_left_out("model", REPORTED_YEARS)["d"],
        by_site(regressed.gusts_regressed(hidden=True), sites),
        by_site(hidden_trees, sites),
    ],
    (study.label, "at stations"): [
        ensemble,
        study.forecast().sel(lead=[study.lead]),
        regressed.study_regressed(study),
        boosted(ensemble, study.start),
    ],
    (study.label, "hidden"): [
        two_samples(kriged["raw"]),
        two_samples(kriged["d"]),
        two_samples(regressed.study_regressed(study, hidden=True)),
        wl.cross_validate(boosted_hidden, ensemble, study.samples[:2]),
    ],
}
for key, made in earlier_entries.items():
    forecasts[key] |= zip(
        ["raw", "the paper", "our regression", "boosted trees"], made, strict=True
    )
good_map = gusts_left_out("observed", REPORTED_YEARS)["d"]
forecasts["gusts", "hidden"]["the paper, good map"] = good_map

# %% [markdown]
# The folded cell enters the trees, and from earlier chapters the raw forecast, the paper's method and
# our regression. The last entry is an *average* of the trees, the regression, and the two rivals that
# did best in the tuning. We average their quantiles, which gives a sharper forecast than averaging
# their probabilities ([Lichtendahl et al., 2013](../book/reference/bibliography.md#lichtendahl2013)).


# %%
def quantiles_of(forecast):
    if "quantiles" in forecast:
        return forecast.quantiles
    law = wl.distribution(forecast)
    parts = [forecast.mu.copy(data=law.ppf(level)) for level in LEVELS]
    return xr.concat(parts, pd.Index(LEVELS, name="quantile"))


def average(parts):
    quantiles = sum(quantiles_of(part).reset_coords(drop=True) for part in parts) / len(parts)
    return parts[0][["obs"]].assign(quantiles=quantiles)


for key, entries in forecasts.items():
    names = [*list(settings[key])[:2], "our regression", "boosted trees"]
    entries["average"] = average([entries[name] for name in names])
    print("{}, {}: {} and {}".format(*key, *names))

# %% [markdown]
# ## The league
#
# `wl.league` scores all entries on the same cases, and gives each one's *gain*: the share of the
# paper's CRPS that it saves. For the tail we take the [threshold-weighted
# CRPS](storm_warnings.ipynb) above force 8 in the gusts, and force 6 in the study. Two counts check
# the calibration. The central 90% interval should have *covered* 90% of the observations, and 1%
# should lie *above* the 99% quantile.


# %%
def standings(entries, strong):
    """Return the league by the CRPS and by its part above `strong` m/s, and each case's scores."""
    days = entries["average"].init_time  # no other day needs a score
    entries = {name: f.isel(init_time=f.init_time.isin(days)) for name, f in entries.items()}
    scores = {name: wl.score(forecast) for name, forecast in entries.items()}
    tails = {name: score_exceedance(forecast, strong) for name, forecast in entries.items()}
    rows = wl.league(scores, reference="the paper")
    tail = wl.league(tails, reference="the paper", measure="twcrps")
    shared = same_cases(scores.values(), "crps")
    rows["above"] = [float((cases.pit > 0.99).sum() / cases.pit.count()) for cases in shared]
    crps = {name: cases[["crps"]] for name, cases in zip(scores, shared, strict=True)}
    return rows.join(tail.add_prefix("tail_")).sort_values("crps"), crps


strong = {"gusts": beaufort_threshold(8, resolution=1), study.label: beaufort_threshold(6)}
leagues, scores = {}, {}
for key, entries in forecasts.items():
    leagues[key], scores[key] = cached(standings, entries, strong[key[0]])
at_stations, hidden = scores["gusts", "at stations"], scores["gusts", "hidden"]


def gain(own, rival):
    return wl.skill(own, rival, over=["init_time", "station"]).percent


# %% tags=["hide-input"]
def report(key, origin, what, number):
    rows = leagues[key]
    shown = pd.DataFrame({"CRPS (m/s)": rows.crps}).rename_axis(None)
    for heading, prefix in [("gain (%)", ""), ("in the tail (%)", "tail_")]:
        gains = 100 * rows[[prefix + end for end in ("skill", "skill_low", "skill_high")]]
        shown[heading] = [in_brief(gain) for gain in gains.to_numpy()]
    shown.loc["the paper", shown.columns[1:]] = ""
    shown["covered (%)"], shown["above (%)"] = 100 * rows.coverage, 100 * rows.above.drop("raw")
    caption = (
        f"{what}, on {rows.cases.iloc[0]:,} cases. The 95% intervals resample days and stations."
    )
    table(shown, origin, caption, {"covered (%)": 0, "above (%)": 1}, number=number)


report(("gusts", "at stations"), REAL, "The gusts at stations", "18.2")
report(("gusts", "hidden"), REAL, "The gusts at hidden stations", "18.3")


# %% tags=["hide-input"]
AIMS = {"at stations": 15, "hidden": 20}
short = {place: aim - 100 * leagues["gusts", place].skill.max() for place, aim in AIMS.items()}
over_ours = {
    place: {
        name: gain(cases[name], cases["our regression"])
        for name in ["boosted trees", "forest", "network", "average"]
    }
    for place, cases in [("at stations", at_stations), ("hidden", hidden)]
}
ahead, away = ({name: in_brief(x) for name, x in gains.items()} for gains in over_ours.values())
say(f"""
    At stations, the gain over our regression, in per cent, is {ahead["boosted trees"]} for the trees,
    {ahead["forest"]} for the forest, {ahead["network"]} for the network and {ahead["average"]} for the
    average. At hidden stations it is {away["network"]} for the network and {away["average"]} for the
    average. We had aimed for an entry {AIMS["at stations"]}% ahead of the paper at stations, and
    {AIMS["hidden"]}% at hidden ones. The best falls short by {short["at stations"]:.1f} and {short["hidden"]:.1f} points.
""")

# %% [markdown]
# **Our regression does not win.** In Table 18.2 the trees, the average and the network are clearly
# ahead of it, and we cannot tell the forest from it. At hidden stations (Table 18.3) the network
# draws level with it, and the average leads. But the best six lie within about 1% of each other at
# stations, although they work in quite different ways. They seem to have got from these predictors
# nearly all that there is.
#
# **The inputs matter more than the method.** Every rival beats the paper clearly. But so does the
# paper's own method on the smoothed forecast, which at stations has over half of the best gain. BMA
# and MBM do about as well as that, with members that are only borrowed from the neighbours.
#
# **The CRPS hides faults in the tail.** The network has the paper's family, and with it too many
# gusts above its 99% quantile. MBM has far too many. The three methods without a family have about
# the right number.
#
# Tables 18.4 and 18.5 repeat the contest on the study's ensemble.

# %% tags=["hide-input"]
report((study.label, "at stations"), study.origin, "The ensemble at stations", "18.4")
report((study.label, "hidden"), study.origin, "The ensemble at hidden stations", "18.5")

# %% [markdown]
# With 20 simulated members, the gains all but vanish. No entry is 2% ahead of the paper at stations,
# and none is clearly ahead at hidden ones. MBM comes last but for the raw ensemble, and at stations the
# trees, with their settings from the gusts, gain nothing. The simulation was built to have the
# faults that EMOS corrects, so it favours the paper.
#
# ### What is left of our gains
#
# Table 18.6 measures the additions of chapters 12 to 14 against the paper as it stands, against
# its two stronger forms, and against the height regression of equation (9.1). The good map is each
# hidden station's own observed mean wind, which no other entry gets. `gust_rivals`,
# `gusts_remembered` and `guided_gusts` fetch what chapters 9, 12 and 13 computed.

# %%
plain_rival = wl.score(gust_rivals()["height regression"].sel(init_time=REPORTED_YEARS))
ours = {
    "our regression, at stations": (at_stations["our regression"], at_stations),
    "our regression, hidden": (hidden["our regression"], hidden),
    "long memory, at stations": (gusts_remembered()["long memory"], at_stations),
    "guided kriging, hidden": (wl.score(guided_gusts("model")), hidden),
}
forms = {
    "the paper": "the paper",
    "smoothed": "the paper, smoothed",
    "good map": "the paper, good map",
}
margins = {}
for name, (own, others) in ours.items():
    own, _ = same_cases([own, others["the paper"]], "crps")
    margins[name] = {
        form: gain(own, others[full]) for form, full in forms.items() if full in others
    }
    margins[name]["height regression"] = gain(own, plain_rival)

# %% tags=["hide-input"]
shown = pd.DataFrame(margins).T[[*forms, "height regression"]].map(in_brief, na_action="ignore")
caption = "Gain in CRPS (%) on the gusts over four rivals, with 95% intervals."
table(shown, REAL, caption, number="18.6")

# %% [markdown]
# The regression stays clearly ahead, but against the strongest of these it keeps less than half of its
# gain. The long memory loses to the smoothed forecast, and guided kriging does not make up for a
# good map.
#
# ## How much training does it take?
#
# Few users have twelve years of an unchanged weather model. So we throw away all but the last 30,
# 90 or 360 days of the gusts' training, tune the rivals anew on those, and score every fourth day.
# The stations' levels go on learning, as they would in service. `boosted` grows the trees, whose
# settings stay.


# %%
def after_training_on(days, data, start, runs):
    data = data.isel(init_time=slice(int((data.init_time < start).sum()) - days, None))
    best = tune(data, start, None)
    rivals = compete({name: entry(name, best[name]) for name in RIVALS}, data, start, None, runs)
    entries = {name: rivals.sel(entry=name, drop=True) for name in RIVALS}
    entries["our regression"] = wl.train(data, start - pd.Timedelta(days=1)).predict(data, start)
    entries["boosted trees"] = boosted(data, start)
    return {name: wl.score(f.sel(init_time=runs)) for name, f in entries.items()}


some = full_window[::4]
trained = {days: cached(after_training_on, days, gusts, START, some) for days in (30, 90, 360)}

# %%
trained[int((gusts.init_time < START).sum())] = at_stations
paper = at_stations["the paper"].crps.sel(init_time=some)


def saved(cases):
    return 100 * (1 - float(cases.crps.where(paper.notnull()).mean() / paper.mean()))


curves = pd.DataFrame({days: {n: saved(t[n]) for n in trained[30]} for days, t in trained.items()})
smoothing = saved(at_stations["the paper, smoothed"])

# %% tags=["hide-input"]
figure, panel = plt.subplots(figsize=(6.4, 3.8))
styles = dict(zip(RIVALS, ["C0v-", "C1^-", "C2s-", "C3D-", "C4P-", "C5X-"], strict=True))
styles |= {"our regression": "ko-", "boosted trees": "k*--"}
for name in curves.iloc[:, -1].sort_values(ascending=False).index:
    panel.plot(curves.loc[name], styles[name], label=name, linewidth=1.2, markersize=5)
panel.axhline(smoothing, color="0.4", linestyle=":", label="the paper, smoothed")
panel.set(xscale="log", xlabel="days of training", ylabel="gain over the paper (%)")
panel.set_xticks(curves.columns, map("{:,}".format, curves.columns))
panel.minorticks_off()
figure.legend(loc="outside right upper")
caption = f"""The gain at stations, by the length of the training. A day brings up to {gusts.station.size}
cases. The paper's method always trains on its last 70 days. On this quarter of the days, the
gains differ a little from those of Table 18.2."""
alt = "Eight curves. Our regression leads at 90 days, and the trees from 360 on."
show(figure, REAL, caption, alt, number="18.7")

# %% [markdown]
# The order changes (Figure 18.7). After 30 days, none is noticeably better than the paper's method
# on the smoothed forecast, which refits every day. After 90 days the two regressions and the network
# lead, and the trees are some two points behind ours. By 360 days, some 40,000 cases, the trees have
# overtaken it, and the forest and the network are level with it. All the earlier summers add less
# than a point to any of them.
#
# The curves have no intervals, so make little of a gap of less than a point. And remember that BMA,
# MBM and the quantile regression train on a sample, which more days do not enlarge.
#
# ## Where it breaks
#
# **These are our versions of the rivals.** All six are pooled over the network and start from our
# first guess. BMA, MBM and IDR are more often fitted at each station, to the raw members. A
# specialist would do better with any of them, and we have spent far longer on our regression, for
# which [the test years are not fresh](one_regression.ipynb).
#
# **There are few predictors.** We have only the wind. Trees and networks can also take in the
# weather model's other variables, and [Schulz and Lerch
# (2022)](../book/reference/bibliography.md#schulz2022) found that they then beat EMOS clearly, on
# gusts from the paper's own ensemble.
#
# **Neither data set is a real ensemble forecast.** One is a reanalysis of summer afternoons, and
# the other is simulated. Before you choose, [make your own data the
# study](../book/manual/running.md#settings) and run this chapter again.
#
# ## What to take away
#
# - Give the rivals the same inputs before you credit a method. Here the neighbours brought more
#   than any choice among the best methods.
# - With a season of data, use a regression. With years, flexible methods gain a little more, and an
#   average is a safe choice.
# - Check the tail apart from the CRPS.
#
# Now it is your turn. The first exercise enters a method in this contest, and in
# [Lab 7](lab7_project.ipynb) yours meets the paper on weather that you have never seen.
#
# ## Read next
#
# - [Vannitsem et al. (2018)](../book/reference/bibliography.md#vannitsem2018) is the handbook of
#   post-processing, with a chapter that surveys methods like these.
# - [Wilks (2019)](../book/reference/bibliography.md#wilks2019) is the standard textbook of
#   statistical forecasting and verification.
# - [Schulz and Lerch (2022)](../book/reference/bibliography.md#schulz2022) hold a larger contest on
#   a real ensemble.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# How much of the gain lies in the first guess? Enter a method of your own that multiplies the guess
# by the quantiles of $y / g$ in training, the same for every case.


# %% tags=["solution"]
def plain(train, new):
    return np.outer(new.guess, np.quantile(train.y / train.guess, LEVELS)), LEVELS.size


mine = compete({"plain": plain}, gusts, START, runs=full_window)
mine = wl.score(mine.sel(entry="plain", drop=True))
plain_gain = 100 * wl.skill(mine, at_stations["the paper"]).mean
print(f"gain over the paper: {plain_gain:.1f}%")

# %% [markdown] tags=["solution"]
# These two lines have over half of the best gain, and match BMA and MBM. A contest without such an
# entry would credit the methods with the work of their inputs.

# %% [markdown] tags=["exercise"]
# A record storm comes. Take the windiest of the new cases, double its guess and its members, and
# compare the medians of IDR and MBM.

# %% tags=["solution"]
windiest = new.at([new.guess.argmax()])
storm = windiest._replace(guess=2 * windiest.guess, members=2 * windiest.members)
medians = {}
for name, method in [("IDR", idr), ("MBM", mbm)]:
    medians[name] = [
        method(train, case)[0][0, LEVELS == 0.5].item() - CALM for case in (windiest, storm)
    ]
    print("{}: from {:.0f} to {:.0f} m/s".format(name, *medians[name]))

# %% [markdown] tags=["solution"]
# MBM's median doubles, and IDR's hardly moves: it cannot forecast a wind that it has never seen. A
# forest of the wind itself has the same limit. Ours escapes it by forecasting the ratio to the
# guess.
