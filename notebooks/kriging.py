# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Kriging
#
# We have forecasts at the stations, and want one at a place between them. A weighted mean of the
# stations is the obvious guess, but with which weights? And how wrong might it be? *Kriging*
# answers both questions from a [variogram](gridding.ipynb). This chapter builds it from nothing,
# and ends with the maps of Section 4 of
# [the paper](../book/reference/bibliography.md#scheuerer2015).
#
# **You will learn**
#
# - how to krige by hand, by solving one linear system;
# - what the paper's four models assume, and how their parameters are estimated;
# - how the error of interpolation enters the forecast.

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import linalg, optimize

import wind_lib as wl
from wind_book import SIMULATED, interactive, load_study, show, table
from wind_book.fields import separations, station_field
from wind_kit import plots
from wind_lib.kriging import MODELS, Covariance, Sites, fit_reml, krige
from wind_lib.kriging.reml import fit_reml_many

plots.use_style()

# %% [markdown]
# ## Four stations on a line
#
# Four made-up stations stand along a road. Figure 6.1 shows what kriging makes of their speeds: a
# guess for every point of the road, and a band that says how far off the guess may be.

# %%
road = Sites(x=[0, 10, 30, 60], y=[0, 0, 0, 0])  # km
speeds = np.array([2.0, 4.0, 3.0, 6.0])  # m/s
slope, nugget = 0.05, 0.5  # of the variogram, in m²/s² per km and in m²/s²

# %% tags=["hide-input"]
interactive.kriging_line(
    x=road.x, values=speeds, slope=slope, nugget=nugget, target=20, number="6.1"
)

# %% [markdown]
# Set the nugget to zero. Kriging then joins the dots, and the band swells with the distance from
# the nearest station. Raise it again, and part of each reading is taken to be peculiar to its site:
# the line smooths the dots, and is nowhere certain. Now drag two stations close together, and watch
# them share the weight that one had alone.
#
# ### The model behind the picture
#
# To call one guess better than another, we need a model of how the values vary. Treat them as one
# draw of a *random field*: a random variable $Z(s)$ for every place $s$. Ours is a random walk
# along the road, with independent noise added at each site. Its variogram, equation (5.1), is a
# straight line:
#
# $$
# \gamma(h) = \theta_1 h + \theta_2 \quad \text{for } h > 0 . \tag{6.1}
# $$
#
# The slope $\theta_1$ says how fast the walk wanders, and the nugget $\theta_2$ is the variance of
# the noise.
#
# Textbooks usually begin with a *stationary* field, one that is statistically the same everywhere.
# It has one mean and one variance, and the covariance $C(h)$ of two places depends only on how far
# apart they are. Its variogram is $\gamma(h) = C(0) - C(h)$, which levels off at the variance once
# places are unrelated. Ours never levels off. A random walk has no mean to return to, and strays
# ever further from its start, so it is not stationary.
#
# But its *differences* are: a step of 10 km has the same variance anywhere on the road. Such a
# field is called *intrinsically stationary*, or *intrinsic* for short. The model describes only its
# differences, and says nothing about its level, which is called the *drift*.
#
# Our guess at a target $s_0$ is a weighted sum of the stations, $\hat Z = \sum_i \lambda_i Z(s_i)$.
# The weights must sum to one. Then raising the whole field raises the guess equally, and the drift
# cancels from the error $\hat Z - Z(s_0)$. Any weighted sum from which the drift cancels is a
# *contrast*. Here that is a sum $\sum_i \alpha_i Z_i$ with $\sum_i \alpha_i = 0$, where $Z_i$ is
# short for $Z(s_i)$.
#
# ### Variances without a covariance
#
# We want the weights that give the error the least variance. With a stationary field we would use
# the rule that a weighted sum has the variance $\sum_{i,j} \alpha_i \alpha_j C(h_{ij})$. Our field
# has no such $C$. But the square of a contrast can be written in differences alone:
#
# $$
# \Bigl(\sum_i \alpha_i Z_i\Bigr)^2 = -\tfrac12 \sum_{i,j} \alpha_i \alpha_j (Z_i - Z_j)^2 .
# $$
#
# To see this, multiply out the right side. The terms in $Z_i^2$ and $Z_j^2$ vanish, because each has
# the factor $\sum \alpha = 0$. Now take expectations, and equation (5.1) gives
#
# $$
# \mathrm{Var} \sum_i \alpha_i Z_i = -\sum_{i,j} \alpha_i \alpha_j \gamma(h_{ij}) .
# $$
#
# That is the usual rule, with $-\gamma$ where the covariance was. A function that gives every
# contrast its variance in this way is a *generalised covariance*. Adding a constant to it changes
# nothing, again because the $\alpha_i$ sum to zero. The paper adds $\theta_2$, and since
# $\gamma(0) = 0$ that leaves
#
# $$
# C(s, \tilde s) = -\theta_1 \lVert s - \tilde s \rVert + \theta_2 \, \mathbf{1}\{s = \tilde s\} .
# \tag{6.2}
# $$
#
# The indicator $\mathbf{1}$ is 1 if the two sites are the same, and else 0. Try it on the simplest
# contrast: $Z(s) - Z(\tilde s)$ gets the variance $\theta_2 + \theta_2 + 2\theta_1 h$, which is
# $2\gamma(h)$, as it should be. A single value of $C$ means nothing, and a sum that is no contrast
# may get a negative "variance". We ask only that no contrast does. A function with that property is
# *conditionally positive definite*.
#
# ### The best weights
#
# Write $\mathbf C$ for the matrix of $C$ between stations, and $\mathbf c$ for the vector of $C$
# between stations and target. The error has the variance
# $\boldsymbol\lambda^\top \mathbf C \boldsymbol\lambda - 2 \boldsymbol\lambda^\top \mathbf c +
#   \theta_2$.
#
# We minimise it subject to $\mathbf v^\top \boldsymbol\lambda = v_0$, where for now $\mathbf v$ is
# all ones and $v_0 = 1$. Add $2\nu(\mathbf v^\top \boldsymbol\lambda - v_0)$, with a Lagrange
# multiplier $\nu$, and set the derivatives to zero. That gives the *kriging system*, in which the
# constraint forms a border around $\mathbf C$:
#
# $$
# \begin{pmatrix} \mathbf C & \mathbf v \\ \mathbf v^\top & 0 \end{pmatrix}
# \begin{pmatrix} \boldsymbol\lambda \\ \nu \end{pmatrix}
# = \begin{pmatrix} \mathbf c \\ v_0 \end{pmatrix} . \tag{6.3}
# $$
#
# Put the solution back in, and the least error variance is
# $\theta_2 - \boldsymbol\lambda^\top \mathbf c - \nu v_0$. This is the *kriging variance*, whose
# root gave the band in Figure 6.1. Here is equation (6.3) for a target at 20 km, with the distances
# from `separations`.


# %%
def solve_kriging(among, to_target, nugget, v, v0):
    """The weights and the kriging variance. `among` is C between stations, less the nugget."""
    bordered = np.block([[among + nugget * np.eye(v.size), v[:, None]], [v, 0]])
    right = np.append(to_target, v0)
    solution = np.linalg.solve(bordered, right)
    return solution[:-1], nugget - solution @ right


target = Sites(x=[20], y=[0])
h, h0 = separations(road, road)[0], separations(road, target)[0]  # distances in km
weights, variance = solve_kriging(-slope * h, -slope * h0, nugget, v=np.ones(len(road)), v0=1)
answer = np.ravel(krige(road, speeds, target, Covariance("a", slope, nugget)))

print("weights:", weights.round(3))
print(f"by hand: {weights @ speeds:.4f} m/s, variance {variance:.4f}")
print("library: {:.4f} m/s, variance {:.4f}".format(*answer))

# %% [markdown]
# The two nearest stations carry most of the weight. The one at 30 km gets more than the one at 10
# km, although both are equally near, because the station at 0 km already says much of what the one
# at 10 km knows. Notice also that the speeds played no part in the weights or the variance.
#
# What we have built has three names in the literature. With a constant, unknown drift,
# geostatisticians call it *ordinary kriging*. Statisticians call it the *best linear unbiased
# predictor* (BLUP): it is linear in the data, unbiased by the constraint, and best in its variance.
# And if the values are jointly normal, the field is a *Gaussian process*, or Gaussian random field,
# and kriging is the *Gaussian process regression* of machine learning.
#
# ## From a line to a surface
#
# Nothing in the kriging system cares whether distances are measured along a road or across a plane.
# In a plane, the Gaussian field with a straight variogram is a *Brownian surface*: cut it along any
# line, and you see a random walk. Raising the distance to a power between 0 and 2 gives a
# *fractional* Brownian surface. Figure 6.2 shows that it is rougher for small powers and smoother
# for large ones.

# %% tags=["hide-input"]
side = 32
cells = Sites(*np.mgrid[:side, :side].reshape(2, -1))
apart = separations(cells, cells)[0] / side
steps, noise = np.random.default_rng(3).normal(size=(2, side**2))


def surface(power):
    gamma = apart**power  # the differences to the first cell have an ordinary covariance
    factor = np.linalg.cholesky(gamma[1:, :1] + gamma[:1, 1:] - gamma[1:, 1:])
    field = np.append(0, factor @ steps[1:]).reshape(side, side)
    return (field - field.mean()) / field.std()


surfaces = {"Brownian": surface(1)}
surfaces["Brownian + nugget"] = surfaces["Brownian"] + 0.6 * noise.reshape(side, side)
surfaces |= {"power 0.4": surface(0.4), "power 1.7": surface(1.7)}
figure, panels = plt.subplots(2, 2, figsize=(4.8, 4.2))
for panel, (title, field) in zip(panels.flat, surfaces.items(), strict=True):
    image = panel.imshow(field, vmin=-2.5, vmax=2.5)
    panel.set(title=title, xticks=[], yticks=[])
figure.colorbar(image, ax=panels, label="standardised value", shrink=0.7, extend="both")
show(
    figure,
    SIMULATED,
    "Four random surfaces, drawn from the same random numbers.",
    alt="Four coloured squares: cloudy, cloudy with speckles, grainy and smooth.",
    number="6.2",
)

# %% [markdown]
# The best-known stationary model has the exponential variogram, with a sill and a range. Well within
# its range, that is a straight line too. The paper's estimates of the range were mostly very large,
# so it saves that parameter. [Chapter 17](your_own.ipynb) fits such ranges, and finds the same on
# real gusts.
#
# ## The paper's four models
#
# The previous chapter found two uses for the mean wind $\bar w$: as a scale, and as a second kind
# of distance. With $h = \lVert s - \tilde s \rVert$ and
# $g = \lvert \bar w_s - \bar w_{\tilde s} \rvert$, the paper's generalised covariances are a nugget
# plus one of these terms:
#
# $$
# \begin{aligned}
# \text{(a)} \quad & -\theta_1 h, \\
# \text{(b)} \quad & -\theta_1 h^{\theta_3}, \\
# \text{(c)} \quad & -\bar w_s \bar w_{\tilde s} \, \theta_1 h, \\
# \text{(d)} \quad & -\bar w_s \bar w_{\tilde s} \, (\theta_1 h + \theta_2 g).
# \end{aligned} \tag{6.4}
# $$
#
# Model (a) is a Brownian surface, and (b) a fractional one. Model (c) is $\bar w$ times a Brownian
# surface, and (d) adds the mean wind as a further dimension. The paper calls the nugget $\theta_2$,
# but $\theta_3$ in model (d), so the library uses names: `slope`, `nugget`, `exponent` and
# `wind_slope`. The nugget is never scaled.
#
# Multiplying a field by $\bar w$ multiplies its unknown level too. So in (c) and (d) the drift is
# an unknown multiple of $\bar w$, and the border of equation (6.3) changes to $v_i = \bar w_{s_i}$
# and $v_0 = \bar w_{s_0}$. In words: the weights must reproduce the target's mean wind from the
# stations' mean winds. For a summit among lowland stations they sum to more than one, and the
# forecast can exceed every station's.
#
# A covariate is more often used as an *external drift*, which changes only the border, as
# [a later chapter](guided_gridding.ipynb) shows. Scaling changes the covariance too: it expects
# larger differences where the wind is stronger.
#
# ## Estimating the parameters
#
# On the road we made up the slope and the nugget. For real use they must come from the stations'
# values, afresh for each forecast, since a storm makes a rougher field than a calm day does. We
# return to the day of Figure 5.3, and to the stations that `station_field` keeps.

# %%
study = load_study()
data = study.data.sel(lead=[study.lead])
forecast = wl.calibrate(data, window=study.window, start=study.day, end=study.day)
today, stations = station_field(forecast, study.lead, study.pole)
mu, log_sigma = today.mu.values, np.log(today.sigma.values)
distance, _ = separations(stations, stations)

# %% [markdown]
# Maximum likelihood picks the parameters under which the data are most probable. But our model
# gives no probability to the values themselves, only to their contrasts. *Restricted maximum
# likelihood* (REML;
# [Patterson and Thompson, 1971](../book/reference/bibliography.md#patterson1971)) therefore uses
# the contrasts alone. From $n$ stations we can form $n - 1$ that do not repeat each other. Put
# their weights in the columns of a matrix $\mathbf A$, so that $\mathbf A^\top \mathbf v = 0$. The
# contrasts $\mathbf r = \mathbf A^\top \mathbf z$ of the values $\mathbf z$ have mean zero and
# covariance $\mathbf K = \mathbf A^\top \mathbf C \mathbf A$. For a Gaussian process their
# log-likelihood is, up to a constant,
#
# $$
# \ell = -\tfrac12 \log \det \mathbf K - \tfrac12 \, \mathbf r^\top \mathbf K^{-1} \mathbf r .
# \tag{6.5}
# $$
#
# The second term is low if the parameters allow less variation than the data show. The first is low
# if they allow a great deal, and the maximum lies between. Another choice of $\mathbf A$ changes
# only the constant. Here is equation (6.5) for $\mu$ and model (a). The columns of $\mathbf A$ are
# orthonormal, so the nugget remains a multiple of the identity matrix.

# %%
A = linalg.null_space(np.ones((1, len(stations))))
r, brownian = A.T @ mu, A.T @ -distance @ A


def log_likelihood(slope, nugget):
    factor = np.linalg.cholesky(slope * brownian + nugget * np.eye(r.size))
    whitened = linalg.solve_triangular(factor, r, lower=True)
    return -np.log(factor.diagonal()).sum() - whitened @ whitened / 2


units = mu.var() * np.array([1 / distance.mean(), 1])  # so that both unknowns are near 1
best = optimize.minimize(
    lambda p: -log_likelihood(*p * units), [0.5, 0.5], method="SLSQP", bounds=[(1e-8, None)] * 2
)
fitted = fit_reml(stations, mu, "a")
print("by hand: slope {:.4f}, nugget {:.2f}".format(*best.x * units))
print(f"library: slope {fitted.slope:.4f}, nugget {fitted.nugget:.2f}")

# %% tags=["hide-input"]
# In the eigenvectors' basis K is diagonal, so that the whole surface costs no more than one point.
eigenvalues, vectors = np.linalg.eigh(brownian)
reach = np.maximum(2.5 * np.array([fitted.slope, fitted.nugget]), 0.1 * units)
slopes, nuggets = np.meshgrid(*np.outer(reach, np.linspace(0.01, 1, 80)))
K = slopes[..., None] * eigenvalues + nuggets[..., None]
drop = (np.log(K) + (r @ vectors) ** 2 / K).sum(axis=-1) / 2 - best.fun
figure, panel = plt.subplots(figsize=(5.5, 3.3))
panel.contourf(slopes, nuggets, drop, [-1, 3], colors="C0", alpha=0.2)
panel.clabel(panel.contour(slopes, nuggets, drop, [1, 3, 10, 30], colors="C0"))
panel.plot(fitted.slope, fitted.nugget, "*", color="C1", markersize=10)
panel.set(xlabel="slope (m²/s² per km)", ylabel="nugget (m²/s²)")
show(
    figure,
    study.origin,
    "How far the log-likelihood falls below its maximum (star). Shaded: a 95% confidence region.",
    alt="Slanting oval contours around the estimate of the slope and the nugget.",
    number="6.3",
)

# %% [markdown]
# In Figure 6.3, one day's stations fix the parameters only roughly: the plausible slopes span more
# than a factor of two. The region slants because a larger nugget can stand in for a steeper slope.
# The library fits all four models in this way, to $\mu$ and to $\log\sigma$ separately.

# %%
fields = {"μ": mu, "log σ": log_sigma}
fits = {(name, m): fit_reml(stations, z, m) for name, z in fields.items() for m in MODELS}

# %% tags=["hide-input"]
rows = {
    (name, f"({model})"): {
        "slope × 1000": 1000 * fit.slope,
        "nugget": fit.nugget,
        "exponent": fit.exponent if model == "b" else np.nan,
        "wind slope × 1000": 1000 * fit.wind_slope if model == "d" else np.nan,
    }
    for (name, model), fit in fits.items()
}
caption = "REML estimates, with distances in km and speeds in m/s."
table(pd.DataFrame(rows).T, study.origin, caption, decimals={"exponent": 2}, number="6.1")

# %% [markdown]
# The slopes in Table 6.1 have different units in different models, but the nuggets can be compared.
# Scaling cuts the nugget of $\mu$ to about a fifth: most of what model (a) takes for noise is
# exposure, which the mean wind knows. The exponents of model (b) stay near 1, so it is much like
# (a).
#
# It is tempting to pick the model with the highest likelihood. But (a) and (b) have other contrasts
# than (c) and (d), so their likelihoods describe different data. We will judge all four by
# [their forecasts](verification_elsewhere.ipynb).
#
# ## The forecast on the grid
#
# At each grid point we krige $\mu$ and $\log\sigma$, which gives $\hat\mu$ and $\hat\sigma$. We now
# face two uncertainties. The wind will scatter about the true local $\mu$, with variance
# $\hat\sigma^2$. And $\hat\mu$ misses that $\mu$, with the kriging variance $\sigma_{\hat\mu}^2$.
# Taking the two errors as independent, we add their variances:
#
# $$
# \tilde\sigma^2 = \hat\sigma^2 + \sigma_{\hat\mu}^2 . \tag{6.6}
# $$
#
# The forecast is the truncated logistic distribution with $\hat\mu$ and $\tilde\sigma$. One call
# does it all; its `sigma` is $\tilde\sigma$, and its `kriging_sd` is $\sigma_{\hat\mu}$. We make
# the maps with model (d), and for comparison with (a).

# %%
grid, basic = (
    wl.interpolate(forecast, study.grid, model=m, pole=study.pole).squeeze() for m in "da"
)
sigma_hat = np.sqrt(grid.sigma**2 - grid.kriging_sd**2)
share = ((grid.kriging_sd / grid.sigma) ** 2).median()
print(f"the kriging variance is {share:.0%} of the final variance at the median grid point")

# %% tags=["hide-input"]
figure, panels = plots.map_axes(study.data, rows=2, columns=2, width=5.6)
for panel, (model, values) in zip(panels[0], {"d": grid.mu, "a": basic.mu}.items(), strict=True):
    inside = values.where(grid.mu.notnull())
    drawn = plots.grid_map(panel, inside, vmin=grid.mu.min(), vmax=grid.mu.max())
    plots.colour_bar(drawn, panel, rf"$\hat\mu$ from ({model}), m/s")
spreads = {r"kriging sd $\sigma_{\hat\mu}$": grid.kriging_sd, r"$\hat\sigma$": sigma_hat}
for panel, (label, values) in zip(panels[1], spreads.items(), strict=True):
    drawn = plots.grid_map(panel, values, cmap="magma_r", vmax=values.quantile(0.995))
    plots.colour_bar(drawn, panel, f"{label}, m/s", extend="max")
plots.station_map(panels[1, 0], 0 * today.mu, cmap="gray", s=2, linewidths=0)
show(
    figure,
    study.origin,
    "Model (d) on the grid, with the stations as dots. The map from model (a) is our addition.",
    alt="Four maps: a detailed and a blurred kriged mean, and the two standard deviations.",
    number="6.4",
    paper="Figure 4",
)

# %% [markdown]
# In the top row of Figure 6.4, model (a) spreads each windy summit station over the lowland around
# it. Model (d) takes its detail from the mean wind, so it confines the strong wind to the ridges
# and draws a sharp coast. Both of its uncertainties are largest where the mean wind is high.
#
# The kriging variance makes up only about an eighth of the final variance. Here we differ from the
# paper, which finds the two uncertainties about equally large on its day. How large the kriging
# variance is depends on how well the atlas knows each site, and in a simulation that is our choice.
#
# Nothing more than our small function lies behind these maps. Here it is at the grid point with the
# highest mean wind, with model (d) of equation (6.4), the mean wind as its border, and
# equation (6.6).

# %%
cell = grid.isel(grid.mean_wind.argmax(...))
spot = Sites(*study.pole.to_km([cell.lat], [cell.lon]), [cell.mean_wind])


def model_d(fit, first, second):
    h, g = separations(first, second)
    return -np.outer(first.mean_wind, second.mean_wind) * (fit.slope * h + fit.wind_slope * g)


def krige_at_spot(z, fit):
    among, to_spot = model_d(fit, stations, stations), model_d(fit, stations, spot)
    weights, variance = solve_kriging(
        among, to_spot, fit.nugget, stations.mean_wind, spot.mean_wind
    )
    return weights @ z, variance


mu_hat, kriging_variance = krige_at_spot(mu, fits["μ", "d"])
log_sigma_hat, _ = krige_at_spot(log_sigma, fits["log σ", "d"])
sigma_tilde = np.sqrt(np.exp(2 * log_sigma_hat) + kriging_variance)
print(f"by hand: μ {mu_hat:.2f} m/s, σ {sigma_tilde:.2f} m/s")
print(f"library: μ {cell.mu:.2f} m/s, σ {cell.sigma:.2f} m/s")

# %% [markdown]
# ## Where it breaks
#
# ### The unit of $\sigma$ matters
#
# A forecast ought not to depend on whether we work in m/s or km/h. Changing to km/h adds the
# constant $\log 3.6$ to $\log\sigma$. In models (a) and (b) the drift absorbs any constant. In (c)
# and (d) it absorbs only multiples of $\bar w$, so the constant is mistaken for a pattern.

# %%
points = grid.stack(point=grid.mu.dims).dropna("point", subset=["mu"]).thin(point=20)
targets = Sites(*study.pole.to_km(points.lat, points.lon), points.mean_wind)


def kriged_sigma(model, per_m_s):
    """Krige log σ in another unit, and return σ in m/s."""
    z = log_sigma + np.log(per_m_s)
    return np.exp(krige(stations, z, targets, fit_reml(stations, z, model))[0]) / per_m_s


shifts = pd.DataFrame({f"({m})": kriged_sigma(m, 3.6) / kriged_sigma(m, 1) - 1 for m in MODELS})

# %% tags=["hide-input"]
sizes = 100 * shifts.abs().agg(["median", "max"]).T
caption = "The change in the kriged σ (%) over the grid, if we krige in km/h and convert back."
table(sizes, study.origin, caption, decimals=1, number="6.2")

# %% [markdown]
# In Table 6.2 the unit typically changes $\hat\sigma$ by about a tenth in model (c), and by about
# one per cent in model (d). At the worst points it matters far more. This belongs to the models as
# published. We keep it, and the library always works in m/s.
#
# ### The nugget belongs to a station
#
# The indicator in equation (6.2) must mean *the same station*, not *the same coordinates*. Two
# masts at one airfield can share their rounded coordinates and still disagree. If they shared a
# nugget, the kriging matrix would have two equal rows and no inverse.
#
# For the same reason every target is a new site, even on top of a station. It does not inherit that
# station's noise, and its kriging variance is never less than the nugget. So the map need not pass
# through the station values. At a station, use the station's own forecast.
#
# ### The model is taken on trust
#
# The kriging variance treats the fitted parameters as exact, although Figure 6.3 shows a range of
# plausible ones. The error in $\hat\sigma$ is ignored altogether. And weights can be negative, so
# $\hat\mu$ can be too. A truncated distribution accepts that; for the gamma family the library
# raises $\hat\mu$ to 0.01 m/s, and warns how often it did.
#
# Equation (6.6) also takes its two errors as independent.
# [On real gusts they are not](real_data.ipynb#why-the-kriged-intervals-are-too-wide), and the
# forecasts come out too wide.
#
# ## What to take away
#
# - Kriging is the weighted mean with the least error variance, under a model of how the field
#   varies. One bordered system gives both the weights and that variance.
# - Intrinsic models describe only contrasts, and REML fits them from contrasts alone.
# - In models (c) and (d) the mean wind supplies the detail between stations.
# - The final variance adds our doubt about $\mu$ to our doubt about the weather.
#
# In [Lab 5](lab5_kriging.ipynb) you write kriging and REML yourself.
#
# ## Read next
#
# - [Chilès and Delfiner (2012)](../book/reference/bibliography.md#chiles2012) give the theory of
#   intrinsic fields in full.
# - [Cressie (1993)](../book/reference/bibliography.md#cressie1993) treats ordinary kriging as a
#   statistician does, in chapter 3.
# - [Rasmussen and Williams (2006)](../book/reference/bibliography.md#rasmussen2006) tell the same
#   story in the language of Gaussian processes.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# On the road, what happens to the weights and the variance if you multiply both the slope and the
# nugget by ten? What if the nugget is zero, or the slope? Guess first.

# %% tags=["solution"]
tried = []
for theta_1, theta_2 in [(0.05, 0.5), (0.5, 5), (0.05, 0), (0, 0.5)]:
    tried.append(solve_kriging(-theta_1 * h, -theta_1 * h0, theta_2, np.ones(len(road)), 1))
    listed = " ".join(f"{weight:z.2f}" for weight in tried[-1][0])
    print(f"slope {theta_1:4}, nugget {theta_2:3}: weights {listed}, variance {tried[-1][1]:.3f}")

# %% [markdown] tags=["solution"]
# The weights depend only on the ratio of the two parameters, and the variance grows with their
# size. Without a nugget, the two nearest stations take all the weight, which is called the
# *screening effect*. Without a slope, place means nothing: we get the plain mean, with the variance
# $\theta_2 (1 + 1/4)$.

# %% [markdown] tags=["exercise"]
# Is the kriging variance honest? Leave out each station in turn, krige its $\mu$ from the others,
# and divide the error by the kriging standard deviation. This is *leave-one-out cross-validation*.
# Compare models (a) and (d), separately for the calmer and the windier half of the stations. Keep
# the fitted parameters, to save time.

# %% tags=["solution"]
windy, squares = stations.mean_wind > np.median(stations.mean_wind), {}
for model in "ad":
    z = np.empty(len(stations))
    for k, left in enumerate(np.eye(len(stations), dtype=bool)):
        guess, doubt = krige(stations[~left], mu[~left], stations[left], fits["μ", model])
        z[k] = (mu[k] - guess[0]) / np.sqrt(doubt[0])
    squares[model] = np.mean(z[~windy] ** 2), np.mean(z[windy] ** 2)
    print("({}) mean square: calm {:.2f}, windy {:.2f}".format(model, *squares[model]))

# %% [markdown] tags=["solution"]
# An honest variance gives a mean square near 1 in both halves. Model (a) cannot tell calm places
# from windy ones, so its variance is too large for the first and too small for the second. Model
# (d) has the same fault, but less of it.

# %% [markdown] tags=["exercise"]
# Change the treatment of $\sigma$ so that it uses the mean wind but does not depend on the unit.
# Check that it does not. How would you decide whether it is also *better*?

# %% [markdown] tags=["solution"]
# One way is to divide before taking the logarithm. The ratio $\sigma / \bar w$ has no unit, and
# model (a) ignores a constant in any case.

# %% tags=["solution"]
results = []
for per_m_s in [1, 3.6]:
    z = np.log(per_m_s * today.sigma.values / stations.mean_wind)
    guess, _ = krige(stations, z, targets, fit_reml(stations, z, "a"))
    results.append(np.exp(guess) * targets.mean_wind / per_m_s)
print("the same in both units:", np.allclose(*results, rtol=1e-4))

# %% [markdown] tags=["solution"]
# This assumes that $\sigma$ is proportional to the mean wind, which may be too strong. Only scores
# at stations that were left out can decide, as in [a later chapter](verification_elsewhere.ipynb).

# %% [markdown] tags=["exercise"]
# Table 5.1 borrowed $a$ and $b$ from one neighbour. Give them a fairer trial. Hide a fifth of the
# stations, krige $a$ and $b$ to them, and apply the result to their own ensembles. Does that come
# nearer to their $\mu$ than kriging $\mu$ does? Try models (a) and (d), on one day in thirty.

# %% tags=["solution"]
season = study.forecast().sel(lead=study.lead, station=today.station.values).thin(init_time=30)
members = data.ensemble.sel(lead=study.lead, station=season.station, init_time=season.init_time)
f_bar = members.weighted(season.weight.fillna(0)).mean("member").values
hidden = np.arange(len(stations)) % 5 == 0


def kriged(fields, model):
    known, rows = stations[~hidden], np.concatenate(fields)[:, ~hidden]
    fitted = zip(rows, fit_reml_many(known, rows, model), strict=True)  # fit_reml for each row
    guesses = [krige(known, z, stations[hidden], fit)[0] for z, fit in fitted]
    return np.split(np.array(guesses), len(fields))


miss = {}
for model in "ad":
    direct, a, b = kriged([season.mu, season.a, season.b], model)
    by_line = a + b * f_bar[:, hidden]
    miss[model] = [np.nanmean(abs(z - season.mu.values[:, hidden])) for z in (direct, by_line)]
    print("({}) mean miss: {:.2f} m/s for μ, {:.2f} m/s for a and b".format(model, *miss[model]))

# %% [markdown] tags=["solution"]
# Without the mean wind, $a$ and $b$ are much the better choice, because the ensemble at the place
# supplies detail that the neighbours lack. With model (d) both improve, and $\mu$ is slightly ahead.
# So in this small trial the paper's choice pays only with a good atlas, which the simulation has.
