from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.kriging.literal import (
    TRUTHS,
    bordered_kriging,
    deviance,
    minimise_deviance,
    random_sites,
    simulate,
)
from wind_lib import InputError
from wind_lib.kriging import Sites, fit_reml, gaps, krige, krige_forecast
from wind_lib.kriging.likelihood import tabulate_deviance
from wind_lib.kriging.reml import fit_reml_many

each_model = pytest.mark.parametrize("model", "abcd")
STATIONS, TARGETS = random_sites(45), random_sites(12, seed=1)
HERE, THERE = np.split(np.random.default_rng(2).gamma(4, size=(2, 57)), [45], axis=1)
BETA = np.array([0.8, -0.3])


def field(model, seed=0):
    return simulate(STATIONS, TRUTHS[model], 1, seed)[0] + BETA @ HERE


def fit_and_krige(stations, values, here, there, model="c"):
    covariance = fit_reml(stations, values, model, drift=here)
    return np.array(krige(stations, values, TARGETS, covariance, drift=(here, there)))


@each_model
@pytest.mark.parametrize("count", [12, 4000])
def test_equals_the_bordered_system(model, count):
    targets, there = random_sites(count, 1), np.random.default_rng(0).gamma(4, size=(2, count))
    arguments = STATIONS, field(model), targets, TRUTHS[model]
    found = krige(*arguments, drift=(HERE, there))
    assert_allclose(found, bordered_kriging(*arguments, HERE, there), rtol=1e-7, atol=1e-8)


@each_model
@pytest.mark.parametrize("seed", [0, 1])
def test_reml_reaches_the_optimum_that_scipy_finds(model, seed):
    values = field(model, seed)
    found = fit_reml(STATIONS, values, model, drift=HERE)
    oracles = [minimise_deviance(STATIONS, values, s, HERE) for s in (found, TRUTHS[model])]
    best = min(deviance(STATIONS, values, oracle, HERE) for oracle in oracles)
    assert deviance(STATIONS, values, found, HERE) < best + 1e-3


@each_model
@pytest.mark.parametrize("at_once", [gaps.PAIRS_AT_ONCE, 200])
def test_the_table_holds_the_literal_deviance_when_terms_and_gaps_change_daily(
    model, at_once, monkeypatch
):
    monkeypatch.setattr(gaps, "PAIRS_AT_ONCE", at_once)
    taus, shape = np.array([1e-3, 0.1, 10]), replace(TRUTHS[model], nugget=0)
    terms = np.random.default_rng(0).gamma(4, size=(16, 2, 45))
    fields = simulate(STATIONS, TRUTHS[model], 16) + BETA @ terms
    fields[1, 0] = fields[[2, 3, 15], 5:12] = terms[1, 0, 0] = np.nan
    fields[4:15][np.random.default_rng(1).random((11, 45)) < 0.1] = np.nan
    terms[3, 0] = 0
    table, log_kappa = tabulate_deviance(STATIONS, fields, terms, [shape], taus)
    literal = np.empty_like(table)
    for row, _, entry in np.ndindex(table.shape):
        known, kappa = ~np.isnan(fields[row]), np.exp(log_kappa[row, 0, entry])
        slopes = {"slope": kappa * shape.slope, "wind_slope": kappa * shape.wind_slope}
        theta = replace(shape, nugget=kappa * taus[entry], **slopes)
        present = STATIONS[known], fields[row, known]
        literal[row, 0, entry] = deviance(*present, theta, terms[row][:, known])
    assert_allclose(np.ptp(table - literal, axis=(1, 2)), 0, atol=1e-8)


def test_recovers_the_covariance_that_the_drift_hides():
    stations, truth = random_sites(200), TRUTHS["c"]
    terms = np.random.default_rng(0).gamma(4, size=(300, 2, 200))
    fields = simulate(stations, truth, 300) + BETA @ terms
    fits = fit_reml_many(stations, fields, "c", terms)
    medians = np.median([(fit.slope, fit.nugget) for fit in fits], axis=0)
    assert_allclose(medians, [truth.slope, truth.nugget], rtol=0.1)
    assert fit_reml(stations, fields[0], "c").nugget > 5 * truth.nugget


@pytest.mark.slow
def test_the_variance_is_that_of_the_errors_even_far_beyond_the_stations_terms():
    sites, truth = random_sites(22), TRUTHS["c"]
    term = np.append(np.random.default_rng(0).normal(size=20), [0, 25])
    errors = []
    for values in simulate(sites, truth, 3000) + 2 * term:
        drift = term[:20], term[20:]
        prediction, variance = krige(sites[:20], values[:20], sites[20:], truth, drift=drift)
        errors.append(prediction - values[20:])
    assert_allclose(np.mean(np.square(errors), axis=0), variance, rtol=0.08)
    assert variance[1] > 10 * variance[0]


@each_model
def test_a_field_that_is_all_drift_is_reproduced(model):
    values = 2 * STATIONS.scale(model) + BETA @ HERE
    prediction, variance = fit_and_krige(STATIONS, values, HERE, THERE, model)
    assert_allclose(prediction, 2 * TARGETS.scale(model) + BETA @ THERE, atol=1e-8)
    assert_allclose(variance, 0, atol=1e-12)


@given(st.floats(1e-6, 1e6), st.floats(-50, 50))
def test_the_unit_and_the_origin_of_a_term_do_not_matter(unit, origin):
    moved = fit_and_krige(
        STATIONS, field("a"), unit * (HERE + origin), unit * (THERE + origin), "a"
    )
    assert_allclose(moved, fit_and_krige(STATIONS, field("a"), HERE, THERE, "a"), rtol=1e-6)


@pytest.mark.parametrize(
    "useless",
    [np.zeros(45), 3 * STATIONS.mean_wind, HERE[0], (HERE[0] / 0.3048).astype(np.float32)],
    ids=["zero", "the mean wind again", "a copy", "a rounded copy"],
)
def test_a_term_that_adds_nothing_is_passed_over_whatever_it_is_at_the_targets(useless):
    here, there = np.insert(HERE, 1, useless, axis=0), np.insert(THERE, 1, 99, axis=0)
    expected = fit_and_krige(STATIONS, field("c"), HERE, THERE)
    assert_allclose(fit_and_krige(STATIONS, field("c"), here, there), expected, rtol=1e-8)


@pytest.mark.parametrize(("count", "terms"), [(3, 0), (9, 0), (10, 1), (14, 1), (15, 2)])
def test_few_stations_keep_the_first_terms(count, terms):
    stations, values, here = STATIONS[:count], field("c")[:count], HERE[:, :count]
    covariance = fit_reml(stations, values, "c", drift=here[:terms])
    expected = bordered_kriging(stations, values, TARGETS, covariance, here[:terms], THERE[:terms])
    assert_allclose(fit_and_krige(stations, values, here, THERE), expected, rtol=1e-6)


@each_model
def test_stations_on_one_spot_leave_a_plain_regression(model):
    stations = Sites(np.zeros(45), np.zeros(45), np.full(45, 4.0))
    values, targets = field("a"), Sites(np.zeros(12), np.zeros(12), np.full(12, 4.0))
    covariance = fit_reml(stations, values, model, drift=HERE)
    prediction, _ = krige(stations, values, targets, covariance, drift=(HERE, THERE))
    beta, squares, *_ = np.linalg.lstsq(np.column_stack([np.ones(45), *HERE]), values)
    assert_allclose(prediction, beta[0] + beta[1:] @ THERE, rtol=1e-6)
    assert covariance.nugget == pytest.approx(squares[0] / 42, rel=1e-3)


def test_nan_in_a_term_leaves_out_the_station_and_blanks_the_target():
    here, there = HERE.copy(), THERE.copy()
    here[1, 0] = there[0, 0] = np.nan
    found = fit_and_krige(STATIONS, field("c"), here, there)
    expected = fit_and_krige(STATIONS[1:], field("c")[1:], HERE[:, 1:], THERE)
    assert np.isnan(found[:, 0]).all()
    assert_allclose(found[:, 1:], expected[:, 1:])


@pytest.mark.parametrize("sigma_terms", [1, 2])
def test_forecasts_have_their_own_terms_and_log_sigma_is_not_extrapolated(sigma_terms):
    mu, log_sigma = np.array([field("c"), field("c", 1)]), 0.1 * field("c", 2)
    daily = [np.array([terms, terms**2]) for terms in (HERE, THERE)]
    daily[0][1, 0, 3] = np.nan
    here, there = HERE[:sigma_terms], THERE[:sigma_terms].copy()
    there[0, 0] = 1e6
    drifts = {"mu_drift": tuple(daily), "log_sigma_drift": (here, there)}
    found = krige_forecast(STATIONS, mu, np.exp([log_sigma] * 2), TARGETS, "c", **drifts)
    for day, used in enumerate([np.arange(45), np.delete(np.arange(45), 3)]):
        mean, variance = fit_and_krige(STATIONS, mu[day], daily[0][day], daily[1][day])
        held = np.clip(there.T, here[:, used].min(axis=1), here[:, used].max(axis=1)).T
        spread, _ = fit_and_krige(STATIONS[used], log_sigma[used], here[:, used], held)
        expected = mean, np.sqrt(np.exp(2 * spread) + variance), np.sqrt(variance)
        assert_allclose(np.array(found)[:, day], expected, rtol=1e-6)


def test_no_terms_are_no_drift():
    arguments = STATIONS, field("d"), TARGETS, TRUTHS["d"]
    assert_array_equal(krige(*arguments, drift=(HERE[:0], THERE[:0])), krige(*arguments))


@pytest.mark.parametrize(
    ("drift", "message"),
    [
        (HERE, "a pair"),
        ((HERE.T, THERE.T), "as rows"),
        ((HERE, THERE[:1]), "same terms"),
        ((HERE, THERE * np.inf), "finite"),
        ((np.array([HERE] * 3), THERE), "fields"),
    ],
)
def test_refuses_terms_that_do_not_fit(drift, message):
    with pytest.raises(InputError, match=message):
        krige(STATIONS, field("a"), TARGETS, TRUTHS["a"], drift=drift)
