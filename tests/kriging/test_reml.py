from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kriging.literal import (
    TRUTHS,
    bordered_kriging,
    deviance,
    minimise_deviance,
    random_sites,
    simulate,
)
from wind_lib.kriging import Covariance, Sites, fit_reml, krige, reml
from wind_lib.kriging.likelihood import tabulate_deviance
from wind_lib.kriging.table_minima import best_row, minimum

each_model = pytest.mark.parametrize("model", "abcd")


def assert_is_the_optimum(stations, values, targets, starts):
    found = fit_reml(stations, values, starts[0].model)
    oracle = min(
        (minimise_deviance(stations, values, start) for start in [found, *starts]),
        key=lambda theta: deviance(stations, values, theta),
    )
    assert deviance(stations, values, found) < deviance(stations, values, oracle) + 1e-3
    mean, variance = krige(stations, values, targets, found)
    best_mean, best_variance = bordered_kriging(stations, values, targets, oracle)
    assert_allclose([mean, variance**0.5], [best_mean, best_variance**0.5], rtol=0, atol=1e-3)


@pytest.mark.slow
@each_model
@pytest.mark.parametrize("truth", "abcd")
def test_reaches_the_optimum_that_scipy_finds_even_if_the_model_is_wrong(model, truth):
    stations = random_sites(45)
    (values,) = simulate(stations, TRUTHS[truth], 1, seed=ord(truth))
    assert_is_the_optimum(stations, values, random_sites(20, 1), [TRUTHS[model]])


@each_model
@pytest.mark.parametrize("edge", [{"nugget": 0}, {"slope": 0}])
def test_reaches_an_optimum_on_the_boundary(model, edge):
    stations = random_sites(45, seed=2)
    (values,) = simulate(stations, replace(TRUTHS[model], **edge), 1)
    assert_is_the_optimum(stations, values, random_sites(20, 1), [TRUTHS[model]])


@each_model
@pytest.mark.parametrize("extent", [3, 4000])
def test_suits_a_wind_farm_and_a_continent(model, extent):
    stations, truth = random_sites(45, 3, extent), TRUTHS[model]
    truth = replace(truth, slope=truth.slope * (600 / extent) ** truth.exponent)
    (values,) = simulate(stations, truth, 1)
    assert_is_the_optimum(stations, values, random_sites(20, 1, extent), [truth])


@each_model
def test_recovers_the_parameters_of_simulated_fields(model):
    stations, truth = random_sites(200), TRUTHS[model]
    fits = reml.fit_reml_many(stations, simulate(stations, truth, 300), model)
    for name in ["slope", "nugget", "exponent", "wind_slope"]:
        median = np.median([getattr(fit, name) for fit in fits])
        assert median == pytest.approx(getattr(truth, name), rel=0.15), name


@each_model
def test_the_table_holds_the_literal_deviance_of_the_stations_present(model):
    stations, taus = random_sites(30), np.array([1e-3, 0.1, 10])
    shapes = [replace(TRUTHS[model], nugget=0), Covariance(model, 0.01, 0)]
    fields = simulate(stations, TRUTHS[model], 3)
    fields[1, 0] = fields[2, 5:12] = np.nan
    table, log_kappa = tabulate_deviance(stations, fields, np.empty((3, 0, 30)), shapes, taus)
    literal = np.empty_like(table)
    for row, rung, entry in np.ndindex(table.shape):
        known, kappa = ~np.isnan(fields[row]), np.exp(log_kappa[row, rung, entry])
        shape = shapes[rung]
        slopes = {"slope": kappa * shape.slope, "wind_slope": kappa * shape.wind_slope}
        theta = replace(shape, nugget=kappa * taus[entry], **slopes)
        literal[row, rung, entry] = deviance(stations[known], fields[row, known], theta)
    assert_allclose(np.ptp(table - literal, axis=(1, 2)), 0, atol=1e-8)


@each_model
@pytest.mark.parametrize(("count", "extent"), [(3, 600), (6, 3), (40, 4000)])
def test_a_few_taus_give_the_table_that_each_tau_gives_on_its_own(model, count, extent):
    stations = random_sites(count, extent=extent)
    fields, terms = simulate(stations, TRUTHS[model], 3), np.empty((3, 0, count))
    fields[1, : count // 6] = fields[2, 3::7] = np.nan
    shapes = [reml._covariance(model, position) for position in (-1, 0, 0.7)]
    table = partial(tabulate_deviance, stations, fields, terms, shapes)
    alone = np.concatenate([table(tau) for tau in reml.TAU[::3, None]], axis=-1)
    assert_allclose(np.array(table(reml.TAU))[..., ::3], alone, rtol=0, atol=1e-6)


def test_terms_that_the_stations_cannot_show_are_zero():
    sites, values = random_sites(20), np.arange(20.0)
    assert fit_reml(Sites(sites.x, sites.y, np.full(20, 3)), values).wind_slope == 0
    assert fit_reml(Sites(np.ones(20), np.ones(20), sites.mean_wind), values).slope == 0


def test_a_changing_network_may_have_more_stations_in_all_than_the_limit(monkeypatch):
    stations = random_sites(30)
    fields = simulate(stations, TRUTHS["a"], 2)
    fields[0, :2] = fields[1, 2:4] = np.nan
    sizes, fit = [], reml._fit
    monkeypatch.setattr(reml, "MAX_STATIONS", 29)
    monkeypatch.setattr(reml, "_fit", lambda s, *rest: sizes.append(len(s)) or fit(s, *rest))
    reml.fit_reml_many(stations, fields, "a")
    assert sizes == [28, 28]


@given(st.sampled_from("ac"), st.integers(0, 1000), st.floats(1e-3, 1e3))
def test_variances_scale_with_the_square_of_the_unit(model, seed, unit):
    stations = random_sites(25, seed)
    (values,) = simulate(stations, TRUTHS[model], 1, seed)
    one, other = fit_reml(stations, values, model), fit_reml(stations, unit * values, model)
    scaled = np.array([other.slope, other.nugget]) / unit**2
    assert_allclose(scaled, [one.slope, one.nugget], rtol=1e-5, atol=1e-9)


@given(st.floats(-3, 27), st.floats(5, 44))
def test_finds_the_minimum_of_a_slanted_valley_between_entries_or_at_an_end(row, column):
    rows, columns = np.arange(25.0)[:, None] - row, np.arange(50.0) - column
    table = np.cosh(rows / 8) + 5 * np.cosh((columns - rows) / 8)
    assert best_row(table[None])[0] == pytest.approx(np.clip(row, 0, 24), abs=1e-3)
    assert minimum(np.cosh(rows[:, 0] / 8))[0] == pytest.approx(np.clip(row, 0, 24), abs=1e-4)
