import numpy as np
import pandas as pd
import pytest
import xarray as xr
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

import wind_lib as wl
from tests.test_verification import calibrated
from wind_kit.datasets import rea6_gusts
from wind_kit.drift import Drift
from wind_lib import interpolation
from wind_lib.geometry import COSMO_DE
from wind_lib.layout import CASE

SAMPLES = [["00", "05"], ["05", "07", "11"]]
SETTINGS = {"window": 20, "start": "2012-01-22"}


def network(count):
    """Half of the stations crowd into one corner."""
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(0, 6, (2, count)) * np.resize([1, 0.3], count)
    columns = {"lat": 48 + lat, "lon": 7 + lon, "mean_wind": rng.uniform(3, 7, count)}
    ids = [f"{number:02}" for number in range(count)]
    return xr.Dataset(coords={"station": ids} | {k: ("station", v) for k, v in columns.items()})


@pytest.fixture
def data():
    rng, places = np.random.default_rng(1), network(14)
    truth = places.mean_wind.values * rng.gamma(9, 1 / 9, (24, 1, 14))
    noisy = truth[..., None] * rng.lognormal(0, 0.15, (24, 1, 14, 5))
    places = places.assign_coords(init_time=pd.date_range("2012-01-01", periods=24), lead=[12.0])
    return places.assign(obs=(CASE, noisy[..., 0]), ensemble=((*CASE, "member"), noisy[..., 1:]))


@pytest.mark.slow
@pytest.mark.parametrize("simplified", [True, False])
def test_a_left_out_station_has_no_say_in_its_kriged_forecasts(data, simplified):
    before = wl.leave_stations_out(data, SAMPLES, simplified=simplified, **SETTINGS)
    data.obs[..., 0] = data.obs.values[::-1, :, 0] * 2
    data.ensemble[..., 0, :] *= 0.5
    after = wl.leave_stations_out(data, SAMPLES, simplified=simplified, **SETTINGS)
    for model in "abcd":
        change = abs(after[model] - before[model])[["mu", "sigma"]].to_dataarray()
        assert change.notnull().all()
        assert change[..., :2].max() < 1e-6
        assert change[..., 2:].max() > 1e-3  # the second sample does use that station
    assert abs(after["local"].mu - before["local"].mu)[..., 0].min() > 0.01


def test_every_second_day_is_kriged_as_among_all(data):
    whole, some = (wl.leave_stations_out(data, SAMPLES, "c", every=n, **SETTINGS) for n in (1, 2))
    for name in ("raw", "local", "c"):
        xr.testing.assert_allclose(some[name], whole[name].thin(init_time=2))


def test_equals_calibrating_and_interpolating_without_the_sample(data):
    results = wl.leave_stations_out(data, SAMPLES, "ad", pole=COSMO_DE, **SETTINGS)
    assert list(results) == ["raw", "local", "a", "d"]
    for result in results.values():
        assert result.station.values.tolist() == ["00", "05", "05", "07", "11"]
        assert result["sample"].values.tolist() == [0, 0, 1, 1, 1]
        assert_array_equal(result.obs, data.obs[21:, :, [0, 5, 5, 7, 11]])
    retained = wl.calibrate(data.drop_sel(station=SAMPLES[1]), **SETTINGS)
    expected = wl.interpolate(retained, data.sel(station=SAMPLES[1]), pole=COSMO_DE)
    assert_allclose(results["d"].mu[..., 2:], expected.mu, atol=1e-4)
    assert_allclose(results["local"].mu[..., 0], wl.calibrate(data, **SETTINGS).mu[..., 0])
    table = wl.summarise({name: wl.score(result) for name, result in results.items()}, "sample")
    assert table.cases.tolist() == [6, 9] * 4


def test_workers_give_the_same(data):
    alone = wl.leave_stations_out(data, SAMPLES, "ad", **SETTINGS)
    with parallel_config("threading", n_jobs=2):
        shared = wl.leave_stations_out(data, SAMPLES, "ad", **SETTINGS)
    for method in alone:
        xr.testing.assert_identical(alone[method], shared[method])


def test_floored_means_are_counted_over_all_samples_in_one_warning(data, monkeypatch):
    monkeypatch.setattr(interpolation, "GAMMA_MU_FLOOR", 99)
    with pytest.warns(wl.DataWarning, match="^15 kriged") as caught:
        results = wl.leave_stations_out(data, SAMPLES, "a", "gamma", simplified=True, **SETTINGS)
    assert (results["a"].floored, len(caught), caught[0].filename) == (15, 1, __file__)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([], "no sample"),
        ([[]], "must leave out a station"),
        (["00", "01"], "list of station ids"),
        ([[5]], "no station '5'; ids are text"),
        ([[f"{number:02}" for number in range(12)]], "keep 3 or more"),
    ],
)
def test_bad_samples_are_explained(data, samples, message):
    with pytest.raises(wl.InputError, match=message):
        wl.leave_stations_out(data, samples)


def test_a_missing_mean_wind_is_noticed_before_calibrating(data):
    gap = data.assign_coords(mean_wind=data.mean_wind.where(data.station != "05"))
    for lacking in (gap, data.drop_vars("mean_wind")):
        with pytest.raises(wl.InputError, match="no 'mean_wind'"):
            wl.leave_stations_out(lacking, SAMPLES)  # calibration would refuse this window


def test_folds_deal_the_sorted_ids():
    folds = wl.station_folds(network(7).sortby("lat"), 3)
    assert folds == [["00", "03", "06"], ["01", "04"], ["02", "05"]]


@pytest.mark.slow
def test_every_station_is_equally_likely_to_be_drawn():
    samples = wl.spread_out_samples(network(20), size=6, count=1500)
    assert {len(set(sample)) for sample in samples} == {6}
    _, counts = np.unique(samples, return_counts=True)
    assert_allclose(counts / 1500, np.full(20, 0.3), atol=4 * np.sqrt(0.3 * 0.7 / 1500))


def test_samples_cluster_less_than_simple_random_ones():
    places, rng = network(100), np.random.default_rng(0)

    def to_nearest(sample):
        chosen = places.sel(station=sample)
        xy = np.column_stack(COSMO_DE.to_km(chosen.lat, chosen.lon))
        return np.log(KDTree(xy).query(xy, k=[2])[0]).mean()

    spread = [to_nearest(sample) for sample in wl.spread_out_samples(places, 20, 40)]
    simple = [to_nearest(rng.choice(places.station, 20, replace=False)) for _ in range(40)]
    assert np.mean(spread) > np.mean(simple) + np.log(1.2)


def test_samples_follow_their_seed():
    first, again, other = (wl.spread_out_samples(network(30), 8, 2, seed) for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize(
    "call",
    [
        lambda places: wl.station_folds(places, 1),
        lambda places: wl.station_folds(places, 2.5),
        lambda places: wl.spread_out_samples(places, 10),
        lambda places: wl.spread_out_samples(places, 2.5),
        lambda places: wl.spread_out_samples(places, 2, count=0),
        lambda places: wl.station_folds(places.rename(station="cell")),
    ],
)
def test_impossible_samples_are_refused(call):
    with pytest.raises(wl.InputError):
        call(network(10))


@pytest.mark.slow
@pytest.mark.real_data("rea6-gusts")
@pytest.mark.parametrize(
    ("covariate", "expected"),
    [
        ("obs", {"a": 1.314, "b": 1.313, "c": 1.136, "d": 1.127}),
        ("ensemble", {"c": 1.275, "d": 1.292}),
    ],
)
def test_real_gusts_of_2012_score_as_in_an_independent_implementation(covariate, expected):
    """The figures are from a slow, literal one with SciPy. Models a and b use no covariate."""
    gusts = rea6_gusts()
    past = gusts[covariate].sel(init_time=slice("2001", "2010"))
    gusts = gusts.assign_coords(mean_wind=past.mean(set(past.dims) - {"station"}))
    results = wl.leave_stations_out(
        gusts, wl.station_folds(gusts), expected, simplified=True, start="2012", end="2012"
    )
    table = wl.summarise({name: wl.score(result) for name, result in results.items()})
    assert (table.cases == 117 * 109).all()
    assert_allclose(table.crps[["raw", "local"]], [1.748, 1.122], rtol=0, atol=0.002)
    assert table.crps[list(expected)].to_dict() == pytest.approx(expected, abs=0.01)


def test_a_drift_uses_the_left_out_ensemble_but_never_its_observations(data):
    drift = Drift(["ensemble"], log_sigma_model="a")
    before = wl.leave_stations_out(data, SAMPLES, "c", drift=drift, pole=COSMO_DE, **SETTINGS)["c"]
    retained = wl.calibrate(data.drop_sel(station=SAMPLES[1]), **SETTINGS)
    retained, targets = retained.assign(ensemble=data.ensemble), data.sel(station=SAMPLES[1])
    expected = wl.interpolate(retained, targets, "c", drift=drift, pole=COSMO_DE)
    assert_allclose(before.mu[..., 2:], expected.mu, atol=1e-4)
    assert before.drift == str(drift)

    data.obs[..., 0] *= 2
    data.ensemble[-1, :, 0] += 1
    after = wl.leave_stations_out(data, SAMPLES, "c", drift=drift, pole=COSMO_DE, **SETTINGS)["c"]
    change = abs(after.mu - before.mu)[..., 0]
    assert change[:-1].max() < 1e-6
    assert change[-1] > 0.1


def test_what_a_drift_left_out_is_counted_over_all_samples(data):
    with pytest.warns(wl.DataWarning, match="6 forecasts have too few stations"):
        result = wl.leave_stations_out(data, SAMPLES, "c", drift="forecast", **SETTINGS)["c"]
    assert result.drift_shortened == 6


def test_a_drift_is_checked_before_the_calibration(data):
    with pytest.raises(wl.InputError, match="no 'roughness'"):
        wl.leave_stations_out(data, SAMPLES, window=9999, drift=Drift("roughness"))


def network_mean(seen):
    """Forecast, from the third run on, what the stations that observe had on the day before."""
    mu = seen.obs.mean("station").shift(init_time=1).broadcast_like(seen.obs)
    forecast = xr.Dataset({"mu": mu, "sigma": 1.0, "used": seen.obs.count()})
    return forecast.isel(init_time=slice(2, None)).assign_attrs(family="gamma")


def test_any_method_is_cross_validated_without_seeing_its_sample():
    data, samples = calibrated(runs=6)[1], [["003", "001"], ["001"]]
    before = data.copy(deep=True)
    found = wl.cross_validate(network_mean, data, samples)
    assert found.station.values.tolist() == ["001", "003", "001"]
    assert found["sample"].values.tolist() == [0, 0, 1]
    np.testing.assert_allclose(found.obs.transpose(..., "site"), data.obs[2:, :, [1, 3, 1]])
    for site, others in enumerate([[0, 2, 4], [0, 2, 4], [0, 2, 3, 4]]):
        expected = data.obs[1:-1, :, others].mean("station")
        np.testing.assert_allclose(found.mu.isel(site=site), expected)
    assert wl.score(found).crps.count() == 12
    assert found.used.values.tolist() == [18, 18, 24]
    xr.testing.assert_identical(data, before)


def changing_family(seen):
    family = "gamma" if seen.obs[..., 0].count() else "truncated-normal"
    return network_mean(seen).assign_attrs(family=family)


@pytest.mark.parametrize(
    ("method", "samples", "message"),
    [
        (network_mean, [], "no sample"),
        (network_mean, ["001"], "list of station ids"),
        (network_mean, [["nowhere"]], "no station 'nowhere'"),
        (lambda seen: None, [["001"]], "must return"),
        (lambda seen: seen.dropna("station"), [["001"]], "must return a data set for '001'"),
        (changing_family, [["000"], ["001"]], "families"),
    ],
)
def test_misuse_of_cross_validate_is_explained(method, samples, message):
    with pytest.raises(wl.InputError, match=message):
        wl.cross_validate(method, calibrated(runs=6)[1], samples)
