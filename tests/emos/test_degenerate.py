"""Training sets that break a naive fit, taken through both steps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from tests.emos.oracle import made_up, mean_crps
from wind_lib.distributions import FAMILIES
from wind_lib.emos import Flag, ensemble_moments, fit_local, fit_pooled, fit_regional

DAY = np.arange(40)[:, None]
# What happens to (ensemble, obs), and the flag that it earns.
TROUBLES = {
    "60% calms": (lambda f, y: (f, y * (DAY % 5 > 2)), Flag.CALM),
    "calm when light": (lambda f, y: (f, np.maximum(y - np.quantile(y, 0.6, 0), 0)), Flag.CALM),
    "all calms": (lambda f, y: (f, 0 * y), Flag.CALM),
    "all zero": (lambda f, y: (0 * f, 0 * y), Flag.CALM),
    "stuck": (lambda f, y: (f, 0 * y + 3.2), Flag.STUCK),
    "mostly stuck": (lambda f, y: (f, np.where(DAY < 36, 3.2, y)), Flag.STUCK),
    "all equal": (lambda f, y: (0 * f + 5, 0 * y + 5), Flag.STUCK),
    "constant forecast": (lambda f, y: (0 * f + 4.1, y), Flag.CONSTANT_FORECAST),
    "calm forecast": (lambda f, y: (0 * f, y), Flag.CONSTANT_FORECAST),
    "no skill": (lambda f, y: (f, y.max(axis=0) - y), Flag.NO_SKILL),
    "perfect": (lambda f, y: (f, f.mean(axis=-1)), Flag.AT_LIMIT),
    "zero spread": (lambda f, y: (0 * f + f[..., :1], y), Flag.OK),
    "outlier": (lambda f, y: (f, np.where(DAY == 9, 95, y)), Flag.OK),
}
each_family = pytest.mark.parametrize("family", FAMILIES)
each_trouble = pytest.mark.parametrize("trouble", TROUBLES)


def both_steps(ensemble, obs, family):
    local = fit_local(ensemble_moments(ensemble)[0], obs, family)
    return local, fit_pooled(ensemble, obs, local, family)


def assert_sensible(family, mu, sigma, obs):
    """The forecast stays among the speeds seen, and beats saying 'the median, for certain'."""
    assert (sigma > 0).all()
    assert (FAMILIES[family](mu, sigma).ppf(0.9) < 3 * np.quantile(obs, 0.95) + 1).all()
    assert mean_crps(family, mu, sigma, obs) < np.abs(obs - np.median(obs)).mean() + 0.01


@pytest.mark.slow
@each_family
@each_trouble
def test_trouble_at_every_station(family, trouble):
    spoil, flag = TROUBLES[trouble]
    ensemble, obs = spoil(*made_up())
    local, pooled = both_steps(ensemble, obs, family)
    regional = fit_regional(ensemble, obs, family)
    assert (local.flag == flag).all()
    assert pooled.converged
    assert regional.converged
    assert_sensible(family, *local.predict(ensemble.mean(axis=-1)), obs)
    assert_sensible(family, *pooled.predict(ensemble, local), obs)
    assert_sensible(family, *regional.predict(ensemble), obs)
    # What the training set left undecided must not blow up on an ordinary day.
    ordinary, _ = made_up(seed=1)
    for forecast in (pooled.predict(ordinary, local), regional.predict(ordinary)):
        assert FAMILIES[family](*forecast).ppf(0.9).max() < 40


@each_family
@each_trouble
def test_trouble_at_one_station_spares_the_others(family, trouble):
    ensemble, obs = made_up(stations=20)
    local, pooled = both_steps(ensemble[:, 1:], obs[:, 1:], family)
    without = mean_crps(family, *pooled.predict(ensemble[:, 1:], local), obs[:, 1:])

    ensemble[:, :1], obs[:, :1] = TROUBLES[trouble][0](ensemble[:, :1], obs[:, :1])
    everyone, pooled = both_steps(ensemble, obs, family)
    mu, sigma = pooled.predict(ensemble, everyone)
    assert_allclose(everyone.a[1:], local.a, atol=1e-9)
    assert mean_crps(family, mu[:, 1:], sigma[:, 1:], obs[:, 1:]) < 1.002 * without
    # The shared d S² widens even a stuck sensor's forecast, by about the ensemble's spread.
    assert (
        FAMILIES[family](mu[:, 0], sigma[:, 0]).ppf(0.9).max()
        < 3 * np.quantile(obs[:, 0], 0.95) + 3
    )


@each_family
def test_an_outlier_does_not_strand_the_search_in_a_worse_valley(family):
    ensemble, obs = made_up((15,), stations=1000)
    mean = ensemble.mean(axis=-1)
    clean = fit_local(mean, obs, family)
    obs[mean.argmax(axis=0), np.arange(1000)] = 95  # where it pulls least squares hardest
    ours, bound = (
        FAMILIES[family](*fit.predict(mean)).crps(obs).mean(axis=0)
        for fit in (fit_local(mean, obs, family), clean)
    )
    assert (ours <= bound + 1e-6).all()


@pytest.mark.slow
@each_family
@settings(max_examples=8)
@given(arrays(float, (6, 2, 4), elements=st.sampled_from([0, 1e-9, 0.1, 2, 2.1, 7, 30, 150])))
def test_any_speeds_give_a_valid_forecast(family, speeds):
    ensemble, obs = speeds[..., 1:], speeds[..., 0]
    local, pooled = both_steps(ensemble, obs, family)
    regional = fit_regional(ensemble, obs, family)
    for forecast in (pooled.predict(ensemble, local), regional.predict(ensemble)):
        assert np.isfinite(FAMILIES[family](*forecast).crps(obs)).all()
