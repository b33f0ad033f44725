"""Rolling windows, against a loop that follows the rules word for word."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.emos.oracle import made_up_data
from wind_kit.datasets import rea6_gusts
from wind_lib import DataWarning, Flag, InputError, calibrate, calibration
from wind_lib.distributions import FAMILIES
from wind_lib.emos import ensemble_moments, fit_local, fit_pooled, fit_regional
from wind_lib.emos.rolling_windows import Settings
from wind_lib.layout import as_data

DAYS = pd.date_range("2012-01-01", periods=24)
WINDOW = 12


@pytest.fixture
def data():
    return made_up_data(DAYS)


@pytest.fixture(scope="module")
def ragged():
    """Two run hours and four lead times, with runs, members and observations missing."""
    runs = DAYS[:18].union(DAYS[:18] + pd.Timedelta("12h")).delete([8, 13, 15, 26])
    data, rng = made_up_data(runs, leads=(0, 24, 30, 48)), np.random.default_rng(2)
    data.obs.values[rng.random(data.obs.shape) < 0.1] = np.nan
    data.ensemble.values[rng.random(data.ensemble.shape) < 0.1] = np.nan
    return data


def literal_forecast(data, run, lead, family, simplified, regional):
    ensemble, obs = data.ensemble.sel(lead=lead).values, data.obs.sel(lead=lead).values
    runs = list(data.indexes["init_time"])
    earlier = [run - pd.Timedelta(days=days) for days in range(1, 100)]
    verified = [past for past in earlier if past + pd.Timedelta(hours=lead) <= run]
    rows = [runs.index(past) for past in verified[:WINDOW] if past in runs]
    today, ensemble, obs = ensemble[runs.index(run)], ensemble[rows], obs[rows]

    mean, _ = ensemble_moments(ensemble)
    trained = WINDOW - np.isfinite(mean + obs).sum(axis=0) <= WINDOW / 3
    if not trained.any():
        return np.full((2, trained.size), np.nan)
    obs[:, ~trained] = np.nan
    if regional:
        fit = fit_regional(
            ensemble, obs, family, equal_weights=simplified, use_spread=not simplified
        )
        return np.where(trained, fit.predict(today), np.nan)
    local = fit_local(mean, obs, family)
    if simplified:
        return local.predict(ensemble_moments(today)[0])
    return fit_pooled(ensemble, obs, local, family).predict(today, local)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "simplified", "regional"),
    [(family, False, False) for family in FAMILIES]
    + [("truncated-logistic", *choice) for choice in [(True, False), (False, True), (True, True)]],
)
def test_against_a_literal_loop(ragged, family, simplified, regional):
    start = "2012-01-17" if regional else None  # regional fits are slow one by one
    forecast = calibrate(ragged, family, WINDOW, simplified, regional=regional, start=start)
    assert 0.1 < forecast.mu.notnull().mean() < 0.9
    for i, run in enumerate(forecast.indexes["init_time"]):
        for j, lead in enumerate(ragged.lead.values):
            expected = literal_forecast(ragged, run, lead, family, simplified, regional)
            found = forecast.mu.values[i, j], forecast.sigma.values[i, j]
            assert_allclose(found, expected, rtol=0, atol=1e-4)
    no_forecast = forecast.flag.isin([Flag.TOO_FEW_DAYS, Flag.TOO_FEW_MEMBERS])
    assert_array_equal(forecast.mu.isnull(), no_forecast)


@pytest.mark.parametrize("regional", [False, True])
@pytest.mark.filterwarnings("ignore:passed over")
def test_only_observations_made_before_the_run_count(regional):
    data, run = as_data(made_up_data(DAYS, leads=(0, 6, 24, 30, 48))), DAYS[18]

    def forecast(obs):
        changed = data.assign(obs=obs)
        return calibrate(changed, window=WINDOW, regional=regional, start=run, end=run).mu

    known = (data.valid_time <= run) & (data.init_time < run)
    newest = known & ~known.shift(init_time=-1, fill_value=False)
    before = forecast(data.obs)
    assert before.notnull().all()
    assert_array_equal(forecast(data.obs.where(known, 50)), before)
    assert_array_equal(forecast(data.obs.where(known)), before)
    assert (forecast(data.obs + newest) != before).all()


@pytest.mark.parametrize(("window", "may_lack"), [(12, 4), (13, 4), (14, 4), (15, 5)])
def test_the_one_third_rule_at_its_edge(data, window, may_lack):
    data.obs[-1 - may_lack : -1, 0, :3] = np.nan
    data.obs[-1 - window, 0, 1] = np.nan  # the oldest day of the window
    data.obs[-2 - window, 0, 0] = np.nan  # and the day before it
    data.ensemble[-1 - window, 0, 2, :2] = np.nan  # a day without a forecast is missing too
    made = calibrate(data, window=window).mu.notnull().values[:, 0]
    assert_array_equal(made[-1], [True, False, False, True, True])
    assert made[:, 4].argmax() == window - may_lack  # days before the data count as missing


def test_half_of_the_members_are_enough():
    data = made_up_data(DAYS, members=4)
    data.ensemble[-1, 0, 0, :2] = data.ensemble[-1, 0, 1, :3] = np.nan
    last = calibrate(data, window=WINDOW, simplified=True).isel(init_time=-1, lead=0)
    assert_allclose(last.mu[0], last.a[0] + last.b[0] * data.ensemble.values[-1, 0, 0, 2:].mean())
    assert last.flag[1] == Flag.TOO_FEW_MEMBERS


@pytest.mark.parametrize("options", [{}, {"regional": True}, {"training": "long-memory"}])
def test_every_third_day_has_the_forecasts_that_it_has_among_all(options):
    data = made_up_data(pd.date_range("2012-01-01", periods=80, freq="12h"))
    options = options | {"window": WINDOW, "start": "2012-01-31"}
    whole, some = calibrate(data, **options), calibrate(data, every=3, **options)
    assert some.mu.notnull().all()
    xr.testing.assert_allclose(some, whole.isel(init_time=[0, 1, 6, 7, 12, 13, 18, 19]))


def test_start_and_end_are_inclusive(ragged):
    runs = calibrate(ragged, window=WINDOW, start="2012-01-15", end="2012-01-16").init_time
    assert_array_equal(runs, pd.date_range("2012-01-15", "2012-01-16T12", freq="12h"))


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_a_forecast_does_not_depend_on_the_other_days_asked_for(ragged, family, monkeypatch):
    whole = calibrate(ragged, family, WINDOW, start="2012-01-15")
    one = calibrate(ragged, family, WINDOW, start="2012-01-17T12:00", end="2012-01-17T12:00")
    xr.testing.assert_allclose(one, whole.sel(init_time=one.init_time), rtol=0, atol=1e-6)
    monkeypatch.setattr(calibration, "VALUES_PER_JOB", 3 * WINDOW * ragged.station.size)
    in_pieces = calibrate(ragged, family, WINDOW, start="2012-01-15")
    xr.testing.assert_allclose(in_pieces, whole, rtol=0, atol=1e-6)


@pytest.mark.parametrize("regional", [False, True])
def test_a_network_knows_nothing_of_the_stations_outside_it(data, regional):
    networks = [np.arange(5) != 0, np.arange(5) < 3]
    settings = Settings("truncated-logistic", WINDOW, False, regional)
    found = calibration.calibrate_networks(as_data(data), networks, settings, None, None, False)
    for network, forecast in zip(networks, found, strict=True):
        alone = calibrate(data.isel(station=network), window=WINDOW, regional=regional)
        xr.testing.assert_allclose(forecast, alone)


def test_a_stuck_sensor_is_flagged_and_not_pooled(data):
    others = calibrate(data.isel(station=slice(1, None)), window=WINDOW, start=DAYS[-1])
    data.obs[-9:, :, 0] = 3.2
    with pytest.warns(DataWarning, match="stopped following the weather, at '000'"):
        forecast = calibrate(data, window=WINDOW, start=DAYS[-1])
    assert forecast.flag[0, 0, 0] == Flag.STUCK
    xr.testing.assert_allclose(forecast.isel(station=slice(1, None)), others)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 70}, "too short for a window of 70"),
        ({"window": 12, "end": "2012-01-05"}, "too short"),
        ({"window": 12, "start": "2013"}, "no run from 2013"),
        ({"window": 2}, "window must be"),
        ({"window": 12.5}, "window must be"),
        ({"window": 12, "every": 0}, "every must be"),
        ({"window": 12, "every": 1.5}, "every must be"),
        ({"family": "weibull"}, "unknown family"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(data, **options)


def test_a_record_with_every_second_day_is_called_gappy_and_counted_within_the_window(data):
    data.obs[::2] = np.nan
    with pytest.raises(InputError, match=r"too many gaps .* needs 8 of them .* has 6; fill them"):
        calibrate(data, window=12)


@pytest.mark.real_data("rea6-gusts")
def test_real_gusts_score_as_in_an_independent_implementation():
    forecast = calibrate(rea6_gusts(), simplified=True, start="2012", end="2012")
    crps = FAMILIES[forecast.family](forecast.mu, forecast.sigma).crps(forecast.obs)
    assert np.isfinite(crps).any(axis=(1, 2)).sum() == 117
    assert_allclose(np.nanmean(crps), 1.122, atol=5e-4)
