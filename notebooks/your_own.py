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
# # Make it your own
#
# The paper made four choices that it could only argue for, or mention in passing: its families, a
# covariance without a range, a weight for every member, and a window that follows the seasons.
# Would another choice have been better? Each of these takes about twenty lines to try.
#
# **You will learn**
#
# - how to give the library a family, a variogram, groups of members and a predictor of your own;
# - how to judge the result against the method that it should beat;
# - that most good ideas change little, and how to say so with an interval.

# %% tags=["hide-cell"]
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

import wind_lib as wl
from wind_book import REAL, THEORY, cached, load_study, show, table
from wind_book.page import in_brief
from wind_kit import plots
from wind_kit.datasets import rea6_gusts
from wind_lib.distributions import FAMILIES
from wind_lib.geometry import COSMO_DE
from wind_lib.kriging import Sites, fit_reml
from wind_lib.kriging.reml import fit_reml_many

plots.use_style()

# %% [markdown]
# We use the [real gusts](real_data.ipynb) of 2013–2018. They have one member and no calms, so the
# simulated study of `load_study` stands in where those matter. No setting below was tuned. `cached`
# keeps a result on disk until the arguments or the code change, your own included.
#
# The judge is always `wl.league`. It scores any forecasts on the cases that all of them have. A
# *gain* is the share of the reference's CRPS that a method saves, and its 95% interval allows for
# other weather and other stations. `in_brief` writes the three numbers as one.

# %%
gusts, study = rea6_gusts(), load_study()
simulated = study.data.sel(lead=[study.lead])


def judged(forecasts, reference):
    """Return the league's CRPS and coverage, and its gain in per cent with the interval."""
    league = wl.league(forecasts, reference)
    gains = 100 * league[["skill", "skill_low", "skill_high"]]
    rows = pd.DataFrame({"CRPS (m/s)": league.crps, "coverage (%)": 100 * league.coverage})
    rows["gain (%)"] = gains.drop(reference).apply(tuple, axis=1).apply(in_brief, decimals=2)
    return gains, rows


# %% [markdown]
# ## A family
#
# The paper *truncates*: it spreads the probability of negative speeds over the positive ones.
# [Messner et al. (2014)](../book/reference/bibliography.md#messner2014) *censor* instead, and give
# all of it to a calm. The paper names that rival and does not try it. Another is the log-normal of
# [Baran and Lerch (2015)](../book/reference/bibliography.md#baran2015), with its long upper tail.
#
# A family is a class with a distribution function and its inverse. Its `mu` and `sigma` must be
# speeds, so we describe the log-normal by its mean and standard deviation.


# %%
class CensoredLogistic(wl.Distribution):
    """The logistic distribution, with every negative speed counted as a calm."""

    @classmethod
    def _cdf(cls, mu, sigma, y):
        return expit((y - mu) / (sigma * np.sqrt(3) / np.pi))

    @classmethod
    def _ppf(cls, mu, sigma, probability):
        return np.maximum(mu + sigma * np.sqrt(3) / np.pi * logit(probability), 0)


class LogNormal(wl.Distribution):
    """The speed's logarithm is normal, with the standard deviation s."""

    needs_positive_mu = True

    @classmethod
    def _cdf(cls, mu, sigma, y):
        s = np.sqrt(np.log1p((sigma / mu) ** 2))
        return ndtr(np.log(y / mu) / s + s / 2)

    @classmethod
    def _ppf(cls, mu, sigma, probability):
        s = np.sqrt(np.log1p((sigma / mu) ** 2))
        return mu * np.exp(s * (ndtri(probability) - s / 2))


# %% [markdown]
# The library derives the CRPS from these by quadrature, and checks before a fit that the two functions
# undo each other. Figure 17.1 shows where the newcomers differ from the paper's favourite.

# %% tags=["hide-input"]
figure, (light, strong) = plt.subplots(1, 2, figsize=(7, 2.9))
for family, style in [(wl.TruncatedLogistic, "-"), (CensoredLogistic, "--"), (LogNormal, "-")]:
    low, high, label = np.linspace(0, 4, 81), np.linspace(10, 22, 49), family.name
    light.plot(low, family(1.5, 1.2).cdf(low), style, label=label)
    strong.semilogy(high, family(10, 2).sf(high), style)
light.set(xlabel="speed (m/s)", ylabel="chance of no more", title="μ = 1.5, σ = 1.2 m/s")
strong.set(xlabel="speed (m/s)", ylabel="chance of more", title="μ = 10, σ = 2 m/s")
light.legend()
caption = "Censoring matters only in light wind (left). The log-normal leans upward (right)."
alt = "Left, the censored curve starts above zero. Right, the log-normal's tail is the highest."
show(figure, THEORY, caption, alt, number="17.1")

# %% [markdown]
# We fit step 1 with the two newcomers; earlier chapters have the paper's three. Besides the CRPS we
# count the observations above the forecast's 99% quantile, which should be 1% of them.

# %%
real = {name: cached(wl.calibrate, gusts, name, simplified=True) for name in FAMILIES}
made_up = {name: study.forecast(name, simplified=True).sel(lead=[study.lead]) for name in FAMILIES}
settings = {"window": study.window, "simplified": True, "start": study.start}
for family in CensoredLogistic, LogNormal:
    real[family.name] = cached(wl.calibrate, gusts, family, simplified=True, start="2013")
    made_up[family.name] = cached(wl.calibrate, simulated, family, **settings)
real = {name: forecast.sel(init_time=slice("2013", None)) for name, forecast in real.items()}

sources, family_gains, family_rows = {"real gusts": real, study.label: made_up}, {}, {}
for source, forecasts in sources.items():
    scores = {name: wl.score(forecast) for name, forecast in forecasts.items()}
    family_gains[source], rows = judged(scores, "truncated-logistic")
    above = [100 * float((s.pit > 0.99).sum() / s.pit.count()) for s in scores.values()]
    family_rows[source] = rows.assign(**{"above 99% (%)": above})

# %% tags=["hide-input"]
decimals = {"coverage (%)": 1, "above 99% (%)": 1}
caption = "Five families at the stations, and the gain of each over the truncated logistic."
table(
    pd.concat(family_rows), f"{REAL} and {study.origin.lower()}", caption, decimals, number="17.1"
)

# %% [markdown]
# The truncated logistic keeps its lead in Table 17.1, but no family is as much as 1%
# behind. The log-normal has the fewest observations above its 99% quantile, and the poorest
# coverage. On the gusts even it is exceeded twice as often as it should be. Far out its tail comes
# down to the logistic's (Figure 17.1), so it would not mend the
# [warnings](storm_warnings.ipynb). Censoring loses more in the simulation than on
# the gusts, which are never near a calm. A network with many true calms could well decide
# otherwise.
#
# ## A variogram
#
# The paper's Brownian surface has a variogram that rises for ever. Most textbooks begin with one
# that levels off beyond a *range* $r$. The paper tried the exponential, found very large ranges on
# most days, and dropped it. We try it again, and also a Matérn covariance of smoothness 3/2, whose
# fields have no sharp corners. At a distance $d$, and with $x = \sqrt 3 \, d / r$,
#
# $$
# \gamma_\text{exponential} \propto 1 - e^{-d/r}, \qquad
# \gamma_\text{Matérn} \propto 1 - (1 + x) \, e^{-x}. \tag{17.1}
# $$
#
# A `Variogram` is such a function, with the bounds of its one shape parameter. REML finds that
# parameter, the factor and the nugget. We hide each fifth of the stations in turn.


# %%
def levelling(apart, reach):
    return 1 - np.exp(-apart.distance / reach)


def smooth(apart, reach):
    x = np.sqrt(3) * apart.distance / reach
    return 1 - (1 + x) * np.exp(-x)


exponential = wl.Variogram(levelling, shape=(5, 5000), name="exponential")
matern = wl.Variogram(smooth, shape=(5, 5000), name="Matérn")

models, folds = ["a", exponential, matern], wl.station_folds(gusts)
settings = {"simplified": True, "start": "2013", "pole": COSMO_DE}
hidden = cached(wl.leave_stations_out, gusts, folds, models, **settings)
kriged = {"Brownian (a)": hidden["a"]} | {name: hidden[name] for name in ("exponential", "Matérn")}
variogram_gains, rows = judged(kriged, "Brownian (a)")

# %% tags=["hide-input"]
caption = "Three variograms at hidden stations, and the gain of each over the paper's model (a)."
table(rows, REAL, caption, decimals, number="17.2")

# %% [markdown]
# A range gains nothing in Table 17.2. The exponential scores a little worse than model (a), and we
# cannot tell the Matérn from it. The fitted ranges say why. Here are their quartiles in km, from the
# fits to $\mu$ on 25 days, which `fit_reml_many` makes at once.

# %%
reaches = {}
for source, forecasts in sources.items():
    local = forecasts["truncated-logistic"]
    days = local.mu.dropna("init_time", thresh=10).values[:, 0]
    sites = Sites(*COSMO_DE.to_km(local.lat, local.lon))
    some = days[np.linspace(0, len(days) - 1, 25).astype(int)]
    for model in exponential, matern:
        reaches[source, model.name] = [fit.shape for fit in fit_reml_many(sites, some, model)]
print(pd.DataFrame(reaches).quantile([0.25, 0.5, 0.75]).round(-1).to_string())

# %% [markdown]
# On the gusts we find what the paper found. On most days the exponential's range is longer than Germany, and
# often it stops at our bound. Far below its range the exponential is a straight line, and that is
# the Brownian variogram with one parameter more. In the simulation the ranges are shorter, and
# so are the Matérn's.
#
# ## Groups of members
#
# The paper gives each of its twenty members a weight, because no two are made alike: four global
# models drive them, each through five settings of the physics. Nineteen free weights can also fit
# noise. `groups` takes a label for each member, and members with one label share their weight, as
# in [Fraley et al. (2010)](../book/reference/bibliography.md#fraley2010). Our simulated ensemble is
# built like the paper's, with the five members of each driving model side by side.

# %%
member = np.arange(simulated.sizes["member"])
labels = {
    "one for each driving model": member // 5,
    "equal weights": member * 0,
}
grouped = {"a weight for each member": study.forecast().sel(lead=[study.lead])}
for name, groups in labels.items():
    settings = {"window": study.window, "groups": groups, "start": study.start, "every": 2}
    grouped[name] = cached(wl.calibrate, simulated, **settings)
group_gains, rows = judged(grouped, "a weight for each member")

# %% tags=["hide-input"]
caption = "Three ways to weight the members, and their gain over the paper's on every second day."
table(rows, study.origin, caption, decimals, number="17.3")

# %% [markdown]
# In Table 17.3, neither four weights nor equal weights can be told from twenty. All three are
# within a third of a per cent. Our simulated members differ little in quality,
# so this says nothing against the paper's weights on its own ensemble. If yours is a control and 50
# members that differ only by chance, give it two groups.
#
# ## A predictor
#
# The paper's rolling window is there to follow the seasons. [Our regression](one_regression.ipynb)
# is trained once, and has no term for them. At a station its recent errors can make up for that,
# but between stations nothing can. Does it miss the season?
#
# Any variable of the data can be a predictor. `summer` is 1 in late July and falls toward spring
# and autumn. `own` is the regression's term for the place's forecast, so `own*summer` lets the
# slope change with the season. `wl.cross_validate` blanks the observations of each fold, calls our
# function, and keeps its forecasts for that fold. To be quick, we train on three summers only.


# %%
def regress(data, predictors):
    """Train on 2010–2012, and forecast the later years at the stations that do not observe."""
    hidden = data.isel(station=data.obs.isnull().all(["init_time", "lead"]))
    model = wl.train(data, end="2012", predictors=predictors)
    return model.predict(data, start="2013", onto=hidden)


recent = gusts.sel(init_time=slice("2010", None))
recent["summer"] = np.cos(2 * np.pi * (recent.init_time.dt.dayofyear - 205) / 365)
regressed = {
    name: cached(wl.cross_validate, partial(regress, predictors=terms), recent, folds)
    for name, terms in {"the regression": [], "with the season": ["summer", "own*summer"]}.items()
}
season_gains, rows = judged(regressed, "the regression")

# %% tags=["hide-input"]
caption = """The regression at hidden stations, and what the season gains. All days count, also those
for which the paper's method has no forecast."""
table(rows, REAL, caption, decimals, number="17.4")

# %% [markdown]
# The season gains about half a per cent in Table 17.4, with an interval that ends near zero. The
# gusts cover only May to October, so a whole year may have more to give.
#
# ## Where it breaks
#
# The library cannot know whether your idea is good, but it refuses one that would give a wrong fit.
# The textbook's log-normal takes the mean and the standard deviation of the *logarithm*. Those are
# no speeds, so $\mu = a + b f$ would not mean what we think.


# %%
class TextbookLogNormal(wl.Distribution):
    """Here mu and sigma belong to the logarithm."""

    _cdf = classmethod(lambda cls, mu, sigma, y: ndtr((np.log(y) - mu) / sigma))
    _ppf = classmethod(lambda cls, mu, sigma, p: np.exp(mu + sigma * ndtri(p)))


try:
    wl.calibrate(gusts, TextbookLogNormal)
except wl.InputError as error:
    print(error)

# %% [markdown]
# No check can see the greater danger. Try twenty ideas on the same years, and one will probably
# look better than it is. So choose among your ideas on the early years, and report the winner on
# the later ones. If you report several, read the league's `p_value`, which allows for their number.
#
# ## What to take away
#
# - A family is two functions, a variogram is one, groups are a list, and a predictor is a variable.
# - None of our four ideas moves the CRPS by 1%. Knowing more gains far more than a finer form does:
#   compare what [a good map](real_data.ipynb) or [the neighbours' forecasts](one_regression.ipynb)
#   bring.
#
# [The next chapter](rivals.ipynb) changes the whole method, and [Lab 7](lab7_project.ipynb) puts an
# idea of yours in a league with the paper.
#
# ## Read next
#
# - [Baran and Lerch (2015)](../book/reference/bibliography.md#baran2015) fit the log-normal to
#   ensembles of wind speed, with a closed form for its CRPS.
# - [Rasmussen and Williams (2006)](../book/reference/bibliography.md#rasmussen2006) survey
#   covariance functions, the Matérn class among them.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# A variogram may rise no faster than the square of the distance. Try the cube on one day's $\mu$
# at the gusts' stations. What happens?

# %% tags=["solution"]
day = real["truncated-logistic"].dropna("init_time", subset=["mu"], how="all")
day = day.isel(init_time=0, lead=0)
cubic = wl.Variogram(lambda apart: apart.distance**3, name="cubic")
try:
    fit_reml(Sites(*COSMO_DE.to_km(day.lat, day.lon)), day.mu, cubic)
except wl.InputError as error:
    print(error)

# %% [markdown] tags=["solution"]
# Some weighted sum of the stations would get a negative variance, so no random field has this
# variogram.

# %% [markdown] tags=["exercise"]
# Do groups matter more when there are few stations to learn the weights from? Repeat Table 17.3
# with the first ten stations, and compare equal weights with the paper's.

# %% tags=["solution"]
few = simulated.isel(station=slice(10))
small = {
    name: cached(wl.calibrate, few, window=study.window, groups=groups, start=study.start, every=2)
    for name, groups in {"a weight for each member": None, "equal weights": member * 0}.items()
}
few_gains, rows = judged(small, "a weight for each member")
print(rows.round(3).to_string())

# %% [markdown] tags=["solution"]
# The interval is several times as wide as before, and holds zero. Ten stations may be too few to
# learn the weights well, but they are also too few to show that.
