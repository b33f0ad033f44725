"""The regression's parts on plain arrays, each against something independent."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

from wind_kit.regression import fitting, history
from wind_kit.regression.fitting import COLUMNS, apply
from wind_kit.regression.inputs import positions
from wind_kit.regression.predictors import Places, forecast_terms
from wind_lib.distributions import power_logistic


@pytest.mark.parametrize("power", [0.1, 0.5, 1.0, 2.0])
def test_the_score_that_is_minimised_is_the_crps_with_its_gradient(power):
    rng = np.random.default_rng(0)
    logs = np.log([rng.uniform(0.3, 8, 400), rng.uniform(0.7, 1.3, 400)])
    forecast = power_logistic(power)(*np.exp(logs))
    y = forecast.ppf(rng.uniform(0, 0.99, 400))
    y[:20] = 0
    score, gradient = fitting.rounded_crps(logs, power, y)
    assert score == pytest.approx(forecast.crps(y).sum(), rel=0.03)
    numeric = approx_fprime([0, 0], lambda h: fitting.rounded_crps(logs + h[:, None], power, y)[0])
    assert gradient.sum(axis=1) == pytest.approx(numeric, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("power", [0.2, 1.2])
def test_the_fit_finds_the_coefficients_and_the_tail_that_made_the_data(power):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(300, 100))
    truth = power_logistic(power)(np.exp(2 + 0.3 * x), np.exp(0.7 + 0.2 * x))
    obs = truth.ppf(rng.uniform(size=x.shape))
    terms = {"own": x, "constant": np.ones(100), "absent": np.full(100, np.nan)}
    step, found = fitting.fit(terms, np.array([0 * x + 1.5, 0 * x + 0.5]), obs)
    assert list(step.index) == ["1", "own"]
    assert step.iloc[:, :2].to_numpy() == pytest.approx(
        np.array([[0.5, 0.2], [0.3, 0.2]]), abs=0.03
    )
    assert found == pytest.approx(power, abs=0.2)


def test_the_neighbours_terms_are_a_weighted_mean_and_standard_deviation():
    speed, usual = np.array([[4.0, 9.0, 6.0, np.nan]]), np.array([[5.0, 6.0, 7.0, 5.0]])
    lat, nothing = np.array([50.0, 50.5, 51.5, 50.1]), np.full(4, np.nan)
    places = Places(speed, speed * np.nan, usual, nothing, nothing, positions(lat, np.full(4, 9.0)))
    terms = forecast_terms(places, places)
    x, weight = np.log(speed / usual)[0, :3], np.exp(-0.5 * (111.19 * (lat[:3] - 50) / 70) ** 2)
    mean = np.average(x, weights=weight)
    assert terms["near"][0, 0] == pytest.approx(mean - x[0], abs=1e-3)
    variance = np.average((x - mean) ** 2, weights=weight)
    assert terms["near_sd"][0, 0] == pytest.approx(np.sqrt(variance), abs=1e-3)


def test_the_level_starts_anew_at_a_break_but_not_at_a_storm():
    ratio = 1 + 0.2 * np.random.default_rng(2).normal(size=(300, 3))
    ratio[200:, 1] *= 0.6
    ratio[200:203, 2] = 4
    levels, _, alarms = history.follow_level(np.arange(300.0), ratio, np.full(ratio.shape, 0.2))
    assert levels[225] == pytest.approx([1, 0.6, 1], abs=0.06)
    assert alarms[-1, 0] == alarms[-1, 2] == -1
    assert 200 < alarms[-1, 1] < 215


def test_a_square_stops_growing_with_its_term():
    """Calms reach much further below the usual forecast than storms do above it."""
    rows = {"1": [0, 0, 0, 1, 1], "own": [1, 0, 0, -2, 0.5], "own*own": [1, 0, 0, 0, 4]}
    step = pd.DataFrame(rows, COLUMNS, dtype=float).T
    own = np.array([[-1, 0, 0.5, 1.5]])
    log_mu, _ = apply(step, {"own": own, "own*own": own**2})
    np.testing.assert_allclose(log_mu, [[0, 0, 0.75, 0.75]])


@pytest.mark.parametrize("power", [0.1, 0.5, 2.0])
def test_the_table_of_quantiles_agrees_with_the_distribution(power):
    log_ratio = np.random.default_rng(0).uniform(-5, 0.5, 500)
    tabulated, _ = fitting._quantiles(log_ratio, power, *fitting.LEVELS)
    exact = power_logistic(power)(1, np.exp(log_ratio)).ppf(fitting.LEVELS[:, None])
    assert tabulated == pytest.approx(exact, rel=1e-6, abs=1e-6)
