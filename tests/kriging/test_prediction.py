from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kriging.literal import TRUTHS, bordered_kriging, drift, random_sites, simulate
from wind_lib import InputError
from wind_lib.kriging import Covariance, Sites, fit_reml, krige, krige_forecast, prediction

REFERENCE = Path(__file__).parents[1] / "reference"
STATIONS, TARGETS = random_sites(40), random_sites(15, seed=1)
each_model = pytest.mark.parametrize("model", "abcd")
models, seeds = st.sampled_from("abcd"), st.integers(0, 10_000)


def field(model, seed=0):
    return simulate(STATIONS, TRUTHS[model], 1, seed)[0]


def forecasts(count):
    mu = simulate(STATIONS, TRUTHS["d"], count)
    return mu, np.exp(0.1 * simulate(STATIONS, TRUTHS["c"], count, seed=1))


@pytest.mark.parametrize("peer", ["gstat", "pykrige"])
@pytest.mark.parametrize("name", ["linear", "power0.6", "power1.5"])
def test_models_a_and_b_match_the_peers(peer, name):
    stations = pd.read_csv(REFERENCE / "krige_stations.csv")
    rows = pd.read_csv(REFERENCE / "krige_results.csv")
    rows = rows[(rows.model == name) & (rows.kind != "on_station")]
    slope, nugget, exponent = rows[["theta1", "nugget", "exponent"]].iloc[0]
    theta = Covariance("a" if name == "linear" else "b", slope, nugget, exponent)
    found = krige(Sites(stations.x, stations.y), stations.z, Sites(rows.x, rows.y), theta)
    assert len(rows) == 25
    assert_allclose(found, rows[[f"{peer}_pred", f"{peer}_var"]].T, rtol=1e-9)


def test_model_c_matches_gstat():
    stations = pd.read_csv(REFERENCE / "krige_modelc_stations.csv")
    rows = pd.read_csv(REFERENCE / "krige_modelc_results.csv")
    sites, targets = (Sites(table.x, table.y, table.w) for table in (stations, rows))
    found = krige(sites, stations.z, targets, Covariance("c", slope=0.0005, nugget=0.2))
    assert_allclose(found, rows[["gstat_pred", "gstat_var"]].T, rtol=1e-9)


@each_model
@pytest.mark.parametrize("count", [1, 15, 4000])
def test_matches_the_bordered_system(model, count):
    arguments = STATIONS, field(model), random_sites(count, seed=1), TRUTHS[model]
    assert_allclose(krige(*arguments), bordered_kriging(*arguments), rtol=1e-8)


@each_model
def test_a_target_on_a_station_is_an_unobserved_site(model):
    arguments = STATIONS, field(model), STATIONS, TRUTHS[model]
    predicted, variance = krige(*arguments)
    assert_allclose([predicted, variance], bordered_kriging(*arguments), rtol=1e-8)
    assert (variance > TRUTHS[model].nugget).all()
    assert abs(predicted - field(model)).max() > 0.1


@pytest.mark.slow
@each_model
def test_the_variance_is_the_mean_squared_error(model):
    sites = random_sites(31)
    errors = []
    for values in simulate(sites, TRUTHS[model], 1000):
        predicted, variance = krige(sites[:25], values[:25], sites[25:], TRUTHS[model])
        errors.append((predicted - values[25:]) / np.sqrt(variance))
    assert_allclose(np.std(errors, axis=0), 1, atol=0.08)


@each_model
def test_the_predictive_variance_adds_the_kriging_variance_of_mu(model):
    (mu,), (sigma,) = forecasts(1)
    (mean, variance), (log_sigma, _) = (
        bordered_kriging(STATIONS, values, TARGETS, fit_reml(STATIONS, values, model))
        for values in (mu, np.log(sigma))
    )
    expected = mean, np.sqrt(np.exp(log_sigma) ** 2 + variance), np.sqrt(variance)
    assert_allclose(krige_forecast(STATIONS, mu, sigma, TARGETS, model), expected, atol=1e-6)


def test_blocks_give_the_same_as_one_piece(monkeypatch):
    arguments = STATIONS, *forecasts(2), TARGETS
    whole = krige_forecast(*arguments)
    monkeypatch.setattr(prediction, "PAIRS_PER_BLOCK", 1)
    monkeypatch.setattr(prediction, "MIN_TARGETS_PER_BLOCK", 4)
    assert_allclose(krige_forecast(*arguments), whole, rtol=1e-12)


@each_model
def test_each_forecast_is_as_if_alone_and_its_missing_stations_did_not_exist(model):
    mu, sigma = forecasts(8)
    for row, gaps in enumerate([0, 1, 2, 2, 5, 10, 25, 37]):
        (sigma if row % 2 else mu)[row, :gaps] = np.nan
    together = krige_forecast(
        STATIONS, mu.reshape(4, 2, -1), sigma.reshape(4, 2, -1), TARGETS, model
    )
    assert together[0].shape == (4, 2, len(TARGETS))
    for row, known in enumerate(~np.isnan(mu + sigma)):
        alone = krige_forecast(STATIONS[known], mu[row, known], sigma[row, known], TARGETS, model)
        assert_allclose(np.reshape(together, (3, 8, -1))[:, row], alone, rtol=0, atol=1e-6)


@pytest.mark.parametrize("model", "ac")
@pytest.mark.parametrize("spots", [40, 20, 1])
def test_many_forecasts_that_share_their_equations_get_what_each_would_alone(
    model, spots, monkeypatch
):
    spot = np.arange(40) % spots
    stations = Sites(STATIONS.x[spot], STATIONS.y[spot], STATIONS.mean_wind)
    mu, sigma = forecasts(prediction.MANY_FORECASTS + 1)
    mu[0], sigma[1] = 2 * stations.scale(model), 1.5  # flat fields
    mu[2:6, :3] = mu[5:9, 7] = mu[9, 5:] = np.nan
    monkeypatch.setattr(prediction, "PAIRS_PER_BLOCK", 1)
    monkeypatch.setattr(prediction, "MIN_TARGETS_PER_BLOCK", 8)
    with patch.object(prediction, "SharedSystem", wraps=prediction.SharedSystem) as shared:
        together = krige_forecast(stations, mu, sigma, TARGETS, model)
        monkeypatch.setattr(prediction, "MANY_FORECASTS", np.inf)
        alone = krige_forecast(stations, mu, sigma, TARGETS, model)
    shared.assert_called_once()
    assert_allclose(together, alone, rtol=0, atol=1e-7)


def test_krige_leaves_out_nan():
    values = np.where(np.arange(40) < 3, np.nan, field("d"))
    expected = bordered_kriging(STATIONS[3:], values[3:], TARGETS, TRUTHS["d"])
    assert_allclose(krige(STATIONS, values, TARGETS, TRUTHS["d"]), expected, rtol=1e-8)


@each_model
def test_a_multiple_of_the_drift_is_reproduced_without_doubt(model):
    mu, log_sigma = np.outer([1.7, 0.1], drift(STATIONS, model))
    found = krige_forecast(STATIONS, mu, np.exp(log_sigma), TARGETS, model)
    v = drift(TARGETS, model)
    assert_allclose(found, [1.7 * v, np.exp(0.1 * v), 0 * v], atol=1e-9)


@each_model
@pytest.mark.parametrize("level", [0.0, 5.0])
def test_all_values_equal(model, level):
    mu, sigma, sd = krige_forecast(STATIONS, np.full(40, level), np.zeros(40), TARGETS, model)
    assert np.isfinite([mu, sigma, sd]).all()
    assert (abs(mu - level) <= 4 * sd + 1e-9).all()
    assert (sigma > 0).all()


@each_model
@pytest.mark.parametrize("difference", [0.0, 1.0])
def test_two_stations_on_one_spot(model, difference):
    twins = STATIONS[np.r_[0, :40]]
    values = np.r_[field(model)[0] + difference, field(model)]
    theta = fit_reml(twins, values, model)
    arguments = twins, values, TARGETS, theta
    assert_allclose(krige(*arguments), bordered_kriging(*arguments), rtol=1e-5)
    assert theta.nugget > 0.01 or not difference


def test_two_stations_on_one_spot_without_a_nugget_are_averaged():
    stations = Sites([0, 0, 100], [0, 0, 0])
    predicted, _ = krige(stations, [2, 4, 7], Sites([0, 50], [0, 0]), Covariance("a", 0.1, 0))
    assert_allclose(predicted, [3, 5], rtol=1e-3)


@each_model
def test_stations_all_on_one_spot_give_their_mean(model):
    stations, values = Sites(np.zeros(5), np.zeros(5), np.full(5, 4)), np.array([3.0, 4, 5, 7, 6])
    mu, _, sd = krige_forecast(stations, values, np.ones(5), Sites([90], [0], [4]), model)
    assert_allclose([mu[0], sd[0] ** 2], [5, values.var(ddof=1) * (1 + 1 / 5)], rtol=1e-5)


@pytest.mark.parametrize("model", "cd")
def test_a_constant_mean_wind_gives_model_a(model):
    stations, targets = (Sites(s.x, s.y, np.full(len(s), 4.0)) for s in (STATIONS, TARGETS))
    arguments = stations, field("a"), np.exp(0.1 * field("a", seed=1)), targets
    assert_allclose(krige_forecast(*arguments, model), krige_forecast(*arguments, "a"), atol=1e-3)


@pytest.mark.slow
@given(models, seeds, st.integers(3, 8), st.sampled_from([0.1, 600, 5000]))
def test_any_small_network_gets_a_finite_answer(model, seed, count, extent):
    rng = np.random.default_rng(seed)
    places = random_sites(count, seed, extent)
    stations = places[rng.integers(count, size=count)]  # some coincide
    mu, sigma = rng.integers(0, 4, (2, 3, count))
    mu, total, part = krige_forecast(stations, mu, sigma, places, model)
    assert np.isfinite([mu, total]).all()
    assert (total >= part).all()


@given(models, seeds, st.floats(-5, 5), st.floats(0, 2 * np.pi))
def test_order_rotation_and_drift_change_nothing(model, seed, shift, angle):
    def turned(sites):
        z = (sites.x + 1j * sites.y) * np.exp(1j * angle) + 1000
        return Sites(z.real, z.imag, sites.mean_wind)

    values, order = field(model, seed), np.random.default_rng(seed).permutation(40)
    predicted, variance = krige(STATIONS, values, TARGETS, TRUTHS[model])
    shifted = values + shift * drift(STATIONS, model)
    found = krige(turned(STATIONS)[order], shifted[order], turned(TARGETS), TRUTHS[model])
    assert_allclose(found, [predicted + shift * drift(TARGETS, model), variance], atol=1e-8)


@given(models, st.integers(3, 39))
def test_more_stations_never_raise_the_variance(model, count):
    _, few = krige(STATIONS[:count], field(model)[:count], TARGETS, TRUTHS[model])
    assert (krige(STATIONS, field(model), TARGETS, TRUTHS[model])[1] <= few + 1e-10).all()


def test_too_many_stations_are_refused_before_any_matrix_is_made():
    stations, ones = random_sites(300_000), np.ones(300_000)  # a matrix would take 720 GB
    for call in (
        lambda: fit_reml(stations, ones),
        lambda: krige(stations, ones, TARGETS, TRUTHS["a"]),
        lambda: krige_forecast(stations, ones, ones, TARGETS),
    ):
        with pytest.raises(InputError, match="at most 4000 stations, not 300000"):
            call()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mu": np.r_[1, 2, np.full(38, np.nan)]}, "3 stations or more, not 2"),
        ({"mu": np.ones(39)}, "each of 40 stations"),
        ({"mu": np.full(40, np.inf)}, "finite"),
        ({"sigma": np.full(40, np.inf)}, "finite"),
        ({"sigma": -np.ones(40)}, "negative"),
        ({"model": "cd"}, "unknown model"),
        ({"targets": Sites([0], [0])}, "positive mean_wind"),
        ({"stations": Sites(STATIONS.x, STATIONS.y, np.zeros(40))}, "positive mean_wind"),
    ],
)
def test_bad_forecasts_are_refused(change, message):
    good = {"stations": STATIONS, "mu": np.ones(40), "sigma": np.ones(40), "targets": TARGETS}
    with pytest.raises(InputError, match=message):
        krige_forecast(**good | change)
