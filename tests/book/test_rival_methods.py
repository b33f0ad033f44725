"""The methods that the chapter "The rivals" writes, against other software or a known truth."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import optimize, stats
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import QuantileRegressor

import wind_lib as wl
from benchmarks.rivals import definitions
from tools.notebooks.chapters import ROOT
from wind_kit.datasets import simulate_study

START = pd.Timestamp("2011-03-15")


@pytest.fixture(scope="module")
def names():
    return definitions()


@pytest.fixture(scope="module")
def book(names):
    return SimpleNamespace(**names)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def cases(book, y, guess=None, members=None, z=None):
    guess = np.ones(len(y)) if guess is None else guess
    members = guess[:, None] if members is None else members
    return book.Cases(guess, members, pd.DataFrame(guess if z is None else z), y)


def curved_world(book, rng, size):
    """The truth bends in one predictor, widens with another, and ignores four more."""
    z, guess = rng.uniform(-1, 1, (size, 6)), rng.uniform(6, 12, size)
    mu, sigma = guess * (1 + 0.4 * z[:, 0] ** 2), guess * 0.1 * np.exp(0.7 * z[:, 1])
    truth = stats.logistic(mu, sigma * np.sqrt(3) / np.pi)
    y = np.maximum(truth.rvs(random_state=rng), 0.5)
    return cases(book, y, guess, z=z), truth.ppf(book.LEVELS[:, None]).T


def pinball(quantiles, y, levels):
    return np.mean(scoringrules.quantile_score(y[:, None], quantiles, levels))


def test_invert_finds_the_quantiles_of_a_normal(book):
    grid, law = np.linspace(-6, 8, 400), stats.norm([[0], [2]], [[1], [0.5]])
    assert book.invert(grid, law.cdf(grid)) == pytest.approx(law.ppf(book.LEVELS), abs=1e-3)


def test_the_quantile_scores_of_sorted_members_are_their_crps(book, rng):
    members, y = np.sort(rng.gamma(4, size=(50, 8))), rng.gamma(4, size=50)
    score, _ = book.quantile_score(members - y[:, None], (np.arange(8) + 0.5) / 8, 0)
    assert score == pytest.approx(scoringrules.crps_ensemble(y, members, estimator="nrg").mean())


@pytest.mark.parametrize("power", [1, 0.5])
def test_bma_recovers_the_mixture_that_made_the_data(book, rng, power):
    weights, size = np.array([0.6, 0.3, 0.1]), 10_000
    f = rng.uniform(6, 30, (size, 1)) + rng.normal(0, 1, (size, 3))
    y = 1 + 0.9 * f[np.arange(size), rng.choice(3, size, p=weights)] + rng.normal(0, 0.5, size)
    train = cases(book, y ** (1 / power), members=f ** (1 / power))
    quantiles, _ = book.bma(train, train.at(np.arange(200)), power)
    kernels = stats.norm.cdf(quantiles[..., None] ** power, 1 + 0.9 * f[:200, None], 0.5)
    assert abs(kernels @ weights - book.LEVELS).max() < 0.025


def test_mbm_finds_the_least_crps_that_a_direct_search_finds(book, rng):
    m, size = 5, 400  # five members have the levels 0.1, 0.3, ..., 0.9
    f = rng.uniform(4, 14, (size, 1)) + rng.uniform(0.2, 2, (size, 1)) * rng.normal(size=(size, m))
    mean, sd = f.mean(axis=1, keepdims=True), f.std(axis=1, keepdims=True)
    y = rng.normal(1 + 0.8 * mean, 0.7 * sd + 0.1 * mean)[:, 0]

    def members(abcd):
        a, b, c, d = abcd
        return np.sort(a + b * mean + (c + d * mean / sd) * (f - mean))

    def crps(abcd):
        return scoringrules.crps_ensemble(y, members(abcd), estimator="nrg").mean()

    best = optimize.minimize(crps, [1, 1, 1, 0.1], method="Nelder-Mead").x
    train = cases(book, y, members=f)
    quantiles = book.mbm(train, train, p=1)[0][:, np.isin(book.LEVELS, [0.1, 0.3, 0.5, 0.7, 0.9])]
    ours = scoringrules.crps_ensemble(y, quantiles, estimator="nrg").mean()
    assert ours == pytest.approx(crps(best), rel=2e-4)


def test_quantile_regression_agrees_with_scikit_learns_linear_programme(book, rng):
    z = rng.normal(size=(600, 2)) @ [[1, 0.8], [0, 3]]
    error = 0.2 * z[:, 0] + 0.4 * np.exp(0.05 * z[:, 1]) * rng.normal(size=600)
    train = cases(book, 7 * np.exp(error), np.full(600, 7.0), z=z)
    ours = np.log(book.quantile_regression(train, train, penalty=0)[0] / 7)
    theirs = [QuantileRegressor(quantile=q, alpha=0).fit(z, error).predict(z) for q in book.LEVELS]
    theirs = np.sort(np.column_stack(theirs))
    assert abs(ours - theirs).mean() < 0.01
    least = pinball(theirs, error, book.LEVELS)
    assert pinball(ours, error, book.LEVELS) == pytest.approx(least, rel=5e-4)


def test_a_heavy_penalty_leaves_the_plain_quantiles(book, rng):
    train, _ = curved_world(book, rng, 2000)
    ratios = book.quantile_regression(train, train, penalty=1e8)[0] / train.guess[:, None]
    assert abs(ratios - np.quantile(train.y / train.guess, book.LEVELS)).max() < 0.02


def test_idr_agrees_with_isodistrreg(book):
    folder = ROOT / "tests" / "reference"
    given, theirs = (pd.read_csv(folder / f"idr_{name}.csv") for name in ("inputs", "results"))
    guesses = theirs.guess.unique()
    train = cases(book, given.obs.to_numpy(), given.guess.to_numpy())
    ours = book.idr(train, cases(book, guesses, guesses), step=0.5)[0].ravel()
    cell = given.obs.max() / 399  # of our grid of thresholds
    assert np.all((theirs.lower - cell <= ours) & (ours <= theirs.upper + cell))


def test_the_forest_weights_the_past_cases_as_meinshausen_does(book, names, rng, monkeypatch):
    grown = []

    def keep(**settings):
        grown.append(ExtraTreesRegressor(**settings))
        return grown[0]

    monkeypatch.setitem(names, "ExtraTreesRegressor", keep)
    (train, _), (new, _) = curved_world(book, rng, 3000), curved_world(book, rng, 40)
    quantiles, _ = book.forest(train, new, leaf=40)
    together = grown[0].apply(new.z)[:, None] == grown[0].apply(train.z)  # (new, old, tree)
    weights = (together / together.sum(axis=1, keepdims=True)).mean(axis=2)
    below = train.y / train.guess <= (quantiles / new.guess[:, None])[..., None]
    misses = abs((below * weights[:, None]).sum(axis=2) - book.LEVELS)
    assert misses.mean() < 0.005  # ours reads the same distribution off a grid
    assert misses.max() < 0.04


def test_backpropagation_gives_the_derivatives_of_the_crps(book, rng):
    train, _ = curved_world(book, rng, 30)
    weights = [rng.normal(0, 0.3, shape) for shape in [(6, 4), 4, (4, 2), 2]]
    z = train.z.to_numpy()

    def crps():
        mu, sigma = book.forward(weights, z, train.guess)[1].T
        return scoringrules.crps_tlogistic(train.y, mu, sigma * np.sqrt(3) / np.pi, 0, 500).mean()

    for w, derivative in zip(weights, book.backward(weights, z, train.guess, train.y), strict=True):
        for index in np.ndindex(w.shape):
            before = crps()
            w[index] += 1e-7
            assert derivative[index] == pytest.approx((crps() - before) / 1e-7, abs=1e-4)
            w[index] -= 1e-7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "least", "most"),
    [("network", 0, 0.01), ("forest", 0, 0.04), ("quantile_regression", 0.2, 1)],
)
def test_only_the_flexible_methods_come_near_a_curved_truth(book, rng, method, least, most):
    (train, _), (new, truth) = curved_world(book, rng, 10_000), curved_world(book, rng, 10_000)
    quantiles, _ = getattr(book, method)(train, new)
    loss = pinball(quantiles, new.y, book.LEVELS) / pinball(truth, new.y, book.LEVELS) - 1
    assert least < loss < most


@pytest.fixture(scope="module")
def data():
    return simulate_study(seed=1, stations=24, start="2011-01-01", end="2011-04-10", leads=(18,))


@pytest.mark.slow
@pytest.mark.parametrize("members", [20, 1])
def test_no_forecast_uses_an_observation_from_after_its_run_began(book, data, members):
    data, day = data.isel(member=slice(members)), START + pd.Timedelta(days=10)
    entries = {name: method for name, (method, *_) in book.RIVALS.items()}
    entries["network"] = lambda train, new: book.network(train, new, steps=50)
    changed = data.assign(obs=data.obs.where(data.valid_time < day, 1.5 * data.obs))
    one, other = (book.compete(entries, d, START).quantiles for d in (data, changed))
    moved = (abs(one - other) > 1e-4).any(["lead", "station", "quantile"])
    assert not moved.sel(init_time=slice(None, day)).any()
    assert moved.isel(init_time=-1).all()


def test_no_forecast_uses_the_observations_of_a_hidden_station(book, data):
    sample = wl.station_folds(data)[0]
    entries = {"IDR": book.idr, "lines": book.quantile_regression}

    def forecast(doubled):
        changed = data.assign(obs=data.obs.where(~doubled, 2 * data.obs))
        return book.compete(entries, changed, START, [sample]).quantiles

    hidden = data.station.isin(sample)
    assert forecast(hidden).equals(forecast(hidden & False))
    assert not forecast(hidden).equals(forecast(~hidden))


def test_the_tuning_ranks_by_the_score_on_the_early_runs_alone(book, names, data, monkeypatch):
    def shifted(train, new, by):
        quantiles, size = book.idr(train, new)
        return quantiles + by, size

    rivals = {"poor": (shifted, "by", [4, 3]), "good": (shifted, "by", [-2, 0, 2])}
    monkeypatch.setitem(names, "RIVALS", rivals)
    windier_later = data.assign(obs=data.obs.where(data.valid_time < START, data.obs + 3))
    assert list(book.tune(windier_later, START, None).items()) == [("good", 0), ("poor", 3)]
