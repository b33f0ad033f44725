"""What goes wrong in a real network gives no confident wrong forecast, with any of the methods."""

import re
import warnings
from functools import partial

import numpy as np
import pytest
import xarray as xr

import wind_lib as wl
from wind_kit.datasets import rea6_gusts, simulate_study
from wind_lib.screening import find_faults

METHODS = ["window", "long-memory", "regression"]
START, DAYS, GRACE = "2012-01-01", 40, 9  # a fault's first run, its length, and the time to see it
rng = partial(np.random.default_rng, 0)
day = np.arange(DAYS)
FAULTS = {
    "dying": lambda y: 0.1 * (day % 2),
    "dead": lambda y: 0 * y,
    "seized bearing": lambda y: rng().uniform(0.3, 1, DAYS),
    "stuck": lambda y: 0 * y + 5,
    "stuck in a gale": lambda y: 0 * y + 21,
    "stuck, with jitter": lambda y: rng().normal(8, 0.1, DAYS),
    "noise": lambda y: rng().uniform(0, 30, DAYS),
    "loose contact": lambda y: y * rng().integers(2, size=DAYS),
    "ice for five days": lambda y: y * (day > 4),
    "spikes": lambda y: y + 25 * (day % 9 == 0),
    "a mark for missing": lambda y: 0 * y + 99,
    "a misplaced point": lambda y: y / 10,
    "whole numbers": np.round,
    "a ceiling": lambda y: np.minimum(y, np.nanmedian(y)),
    "wear": lambda y: y * np.linspace(1, 0.5, DAYS),
    "a day late": lambda y: np.roll(y, 1),
    "another place's reports": lambda y: rng().permutation(y),
}
BREAKS = {"knots": lambda y: 1.94 * y, "an offset": lambda y: y + 4, "km/h": lambda y: 3.6 * y}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sound():
    return simulate_study(1, 32, "2011-09-01", "2012-02-29", leads=[18]).isel(member=slice(10))


@pytest.fixture(scope="module")
def model(sound):
    return wl.train(sound, "2011")


@pytest.fixture(params=METHODS)
def method(request, model):
    if request.param == "regression":
        return lambda data, start=START: model.predict(data, start)
    return lambda data, start=START: wl.calibrate(data, training=request.param, start=start)


def spoilt(data, faults):
    """Give each fault a station of its own, from SIM003 on."""
    data = data.copy(deep=True)
    first = data.get_index("init_time").get_loc(START)
    for station, fault in enumerate(faults, 2):
        reports = data.obs.values[first : first + DAYS, 0, station]
        reports[:] = fault(reports)
    return data


def noted(function, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(*arguments), " ".join(str(warning.message) for warning in caught)


def crps(forecast, truth):
    return float(wl.score(forecast.assign(obs=truth.obs)).crps.mean())


def test_each_forecast_stays_near_the_sound_one_or_is_flagged(sound, method):
    good, (bad, _) = method(sound), noted(method, spoilt(sound, FAULTS.values()))
    assert good["flag"].isin([wl.Flag.OK, wl.Flag.TOO_FEW_DAYS, wl.Flag.TOO_FEW_MEMBERS]).all()
    off = (abs(bad.mu - good.mu) / good.sigma).where(bad["flag"] == wl.Flag.OK, 0).values[:, 0]
    for station, name in enumerate(FAULTS, 2):
        assert off[GRACE:, station].max() < 3, name
        assert off[:, station].mean() < 0.75, name
    assert off[:, 2 + len(FAULTS) :].max() < 1
    assert bad.mu.count() == good.mu.count()


def test_a_dying_anemometer_is_named_passed_over_and_trusted_again(sound, method):
    bad, notes = noted(method, spoilt(sound, [FAULTS["dying"]]))
    assert "stopped following the weather, at 'SIM003' (from 2012-01-0" in notes
    assert notes.count("SIM") == 1
    bad, good = bad.sel(station=["SIM003"]), method(sound).sel(station=["SIM003"])
    during, after = slice(GRACE, DAYS), slice(DAYS + 5, None)
    assert (bad["flag"][during] == wl.Flag.STUCK).all()
    assert (bad["flag"][after] == wl.Flag.OK).all()
    for period, worst in [(during, 1.6), (after, 1.1)]:
        assert crps(bad.isel(init_time=period), sound) < worst * crps(
            good.isel(init_time=period), sound
        )


def test_during_a_fault_the_regression_forecasts_as_without_an_anemometer(sound, model):
    bad, _ = noted(model.predict, spoilt(sound, [FAULTS["dying"]]), "2012-01-10", "2012-02-05")
    without = model.predict(sound.drop_vars("obs"), "2012-01-10", "2012-02-05")
    for name in ("mu", "sigma"):
        np.testing.assert_allclose(bad[name][..., 2], without[name][..., 2])


def test_a_break_is_named(sound, method):
    _, notes = noted(method, spoilt(sound, BREAKS.values()))
    assert set(re.findall(r"SIM\d+", notes)) == {"SIM003", "SIM004", "SIM005"}
    assert "SIM003" in notes[notes.index(" a break") :]


@pytest.mark.parametrize("below", [2, 6])
def test_real_calms_are_no_fault(sound, below):
    calm = sound.assign(obs=sound.obs.where(~(sound.obs < below), 0))
    model, _ = noted(wl.train, calm, "2011")
    forecast, notes = noted(model.predict, calm, START)
    paper, _ = noted(lambda: wl.calibrate(calm, simplified=True, start=START))
    for result in (forecast, paper):
        assert not (result["flag"] == wl.Flag.STUCK).any()
    assert crps(forecast.where(paper.mu.notnull()), calm) < 1.1 * crps(paper, calm)
    assert ("does not fit" in notes) == (below == 6) == (forecast["flag"] != wl.Flag.OK).all()


def test_a_model_of_one_station_warns_where_it_has_no_observations(sound):
    alone = sound.sel(station=["SIM002"])
    model = wl.train(alone, "2011")
    model.predict(alone, START)
    for data, onto in [(sound, sound), (sound.drop_vars("obs"), None)]:
        with pytest.warns(wl.DataWarning, match="learnt from only 1 station"):
            model.predict(data, START, onto=onto)


@pytest.mark.parametrize("grows", [True, False])
def test_the_history_counts_when_the_ensemble_changes_its_size(sound, method, grows):
    today = sound.init_time == sound.init_time[-1]
    changed = sound.assign(ensemble=sound.ensemble.where((today == grows) | sound.member.isin(FEW)))
    found, notes = noted(method, changed, "2012-02-29")
    assert "some runs have 4 member(s) and others 10" in notes
    expected = method(sound, "2012-02-29")
    xr.testing.assert_equal(found["flag"], expected["flag"])
    assert (abs(found.mu - expected.mu) / expected.sigma).mean() < 0.3
    assert wl.score(changed).crps.count() == wl.score(sound).crps.count()


FEW = ["m1", "m2", "m6", "m7"]


def test_a_small_history_trains_what_it_would_by_itself(sound):
    today, small = sound.init_time == sound.init_time[-1], sound.sel(member=FEW)
    grown = sound.assign(ensemble=sound.ensemble.where(today | sound.member.isin(FEW)))
    for fit in (
        lambda data: wl.calibrate(data, start="2012-02-29")[["a", "b", "xi"]],
        lambda data: wl.train(data, "2011").parameters,
    ):
        xr.testing.assert_allclose(noted(fit, grown)[0], fit(small), atol=1e-4)


def test_todays_run_alone_lacks_the_history(sound, model):
    today = sound.isel(init_time=[-1])
    with pytest.warns(wl.DataWarning, match=r"only 0 day\(s\) of earlier observations"):
        model.predict(today)
    with pytest.warns(wl.DataWarning, match="too little of the usual wind at new places"):
        model.predict(sound, onto=today.assign_coords(lat=today.lat + 0.1))
    model.predict(today, onto=today)  # the model knows their usual wind


@pytest.mark.parametrize("value", [99.0, 77.7])
def test_a_value_that_is_no_wind_is_left_out_of_fits_and_scores(sound, method, value):
    where = (sound.station == "SIM001") & sound.init_time.isin(sound.init_time[-8:-5])
    marked, blank = (sound.assign(obs=sound.obs.where(~where, v)) for v in (value, np.nan))
    named = f"'SIM001' (up to {value:g} m/s, on 2012-02-22, 2012-02-23, 2012-02-24)"
    (found, notes), expected = noted(method, marked, "2012-02-20"), method(blank, "2012-02-20")
    assert named in notes
    xr.testing.assert_allclose(found[["mu", "sigma"]], expected[["mu", "sigma"]])
    for forecast, clean in [(found, expected), (marked, blank)]:
        scores, notes = noted(wl.score, forecast)
        assert named in notes
        xr.testing.assert_allclose(scores.crps, wl.score(clean).crps)


@pytest.mark.parametrize(("forecast", "wind"), [(45, 70), (20, 55), (60, 80)])
def test_a_hurricane_passes(sound, method, forecast, wind):
    storm = sound.copy(deep=True)
    storm.ensemble[-4:-2], storm.obs[-4:-2] = forecast, wind
    found = method(storm, "2012-02-26")
    assert not (found["flag"] == wl.Flag.STUCK).any()
    assert wl.score(found).crps[:2].count() == found.mu[:2].count() > 0


def test_no_forecast_escapes_its_own_miss(sound, model):
    forecast = model.predict(sound, "2012-02-29")
    missed = forecast.assign(mu=0 * forecast.mu + 0.1, obs=0 * forecast.mu + 45)
    assert (wl.score(missed).crps > 40).all()


@pytest.mark.real_data("rea6-gusts")
def test_false_alarms_on_the_real_gusts_are_as_rare_as_the_manual_says():
    gusts = rea6_gusts().isel(lead=0)
    faulty = find_faults(gusts.obs.values, gusts.ensemble.values[..., 0])
    year = gusts.init_time.dt.year.values
    assert (faulty[(year > 2001) & (year < 2013)].sum(), faulty[year >= 2013].sum()) == (24, 0)


def test_calms_pass_in_calm_weather_but_not_for_days_in_a_wind():
    faulty = find_faults(np.zeros((9, 2)), np.linspace([1, 12], [2, 14], 9))
    assert (~faulty).sum(axis=0).tolist() == [9, 4]
