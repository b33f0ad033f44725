import numpy as np
import pytest
import scoringrules
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import wind_lib as wl
from tests.test_verification import QUANTILES, calibrated
from wind_kit.exceedance import (
    BEAUFORT,
    beaufort_threshold,
    exceedance_probability,
    reliability,
    score_exceedance,
)
from wind_kit.plots import reliability_diagram
from wind_lib import skill
from wind_lib.scores import block_bootstrap


def varied(runs=400, stations=50):
    """A calibrated forecast whose mean varies from case to case."""
    forecast, _ = calibrated(runs=runs, stations=stations)
    rng = np.random.default_rng(1)
    mu = rng.gamma(4, 2, forecast.obs.shape) + 1
    obs = rng.gamma(mu**2 / 4, 4 / mu)
    return forecast.assign(mu=forecast.mu.copy(data=mu), obs=forecast.obs.copy(data=obs))


def test_the_scale_follows_its_formula():
    # A force B stands for 0.836 B^1.5 m/s, and begins half a force lower.
    assert_allclose(BEAUFORT[1:], 0.836 * (np.arange(1, 13) - 0.5) ** 1.5, atol=0.11)


def test_whole_speeds_give_the_warning_scale_of_the_german_weather_service():
    first_reports = [beaufort_threshold(force, 1) + 0.5 for force in range(1, 13)]
    assert first_reports == [1, 2, 4, 6, 8, 11, 14, 18, 21, 25, 29, 33]


@pytest.mark.parametrize("resolution", [0.01, 0.1, 0.5, 1, 1852 / 3600])
def test_above_the_threshold_is_a_report_of_at_least_the_force(resolution):
    speed = np.random.default_rng(0).uniform(0, 40, 100_000)
    report = (np.round(speed / resolution) * resolution).round(8)
    for force in range(1, 13):
        threshold = beaufort_threshold(force, resolution)
        assert_array_equal(speed > threshold, report >= BEAUFORT[force])
        assert_array_equal(report.astype("float32") > threshold, report >= BEAUFORT[force])


@pytest.mark.parametrize("family", QUANTILES)
def test_the_probability_of_exceeding_a_known_quantile(family):
    forecast, raw = calibrated(family, runs=200)
    threshold = QUANTILES[family](0.9)
    assert_allclose(exceedance_probability(forecast.drop_vars("obs"), threshold), 0.1)
    from_members = exceedance_probability(raw.drop_vars("obs"), threshold)
    assert from_members.dims == raw.obs.dims
    assert from_members.mean() == pytest.approx(0.1, abs=0.01)


def test_a_grid_keeps_its_labels_and_its_gaps():
    cells = {"mu": (("y", "x"), [[3, np.nan]]), "sigma": (("x", "y"), [[3], [np.nan]])}
    field = xr.Dataset(cells, {"x": [10, 20]}, {"family": "gamma"})
    assert_allclose(exceedance_probability(field, 6).sel(x=[20, 10]), [[np.nan, np.exp(-2)]])


def test_ties_are_not_above_and_missing_members_do_not_count():
    members = [[8, 8, 9, 7], [9, 7, np.nan, np.nan], [9, np.nan, np.nan, np.nan], [9, 9, 9, 9]]
    raw = xr.Dataset(
        {"ensemble": (("case", "member"), members), "obs": ("case", [8, 9, 9, np.nan])}
    )
    scores = score_exceedance(raw, 8)
    assert_array_equal(exceedance_probability(raw, 8), [0.25, 0.5, np.nan, 1])
    assert_array_equal(scores.event, [0, 1, np.nan, np.nan])
    assert_array_equal(scores.brier, [1 / 16, 1 / 4, np.nan, np.nan])
    assert_allclose(scores.twcrps, [1 / 16, 1 / 4, np.nan, np.nan])


def test_an_ensemble_scores_as_in_scoringrules():
    _, raw = calibrated()
    scores, obs = score_exceedance(raw.transpose("member", ...), 4.0), raw.obs.values
    options = {"estimator": "nrg"}
    peer = scoringrules.twcrps_ensemble(obs, raw.ensemble.values, a=4.0, **options)
    assert_allclose(scores.twcrps, peer, atol=1e-12)
    share = (raw.ensemble.values > 4).mean(axis=-1)
    assert_allclose(scores.brier, scoringrules.brier_score(1.0 * (obs > 4), share))


@pytest.mark.slow
@pytest.mark.parametrize("forecast", calibrated(runs=4), ids=["calibrated", "raw"])
def test_brier_scores_add_up_to_the_weighted_crps_and_that_to_the_crps(forecast):
    assert_allclose(score_exceedance(forecast, 0).twcrps, wl.score(forecast).crps)
    area = 0.1 * sum(score_exceedance(forecast, t).brier for t in np.arange(3.05, 15, 0.1))
    assert_allclose(score_exceedance(forecast, 3).twcrps, area, atol=0.05)


def test_summaries_and_comparisons_use_the_common_cases():
    forecast, raw = calibrated()
    forecast["mu"][:10] = np.nan
    scores = {"fit": score_exceedance(forecast, 4), "raw": score_exceedance(raw, 4)}
    fit, members = (cases.isel(init_time=slice(10, None)) for cases in scores.values())
    expected = [members.brier.mean(), members.twcrps.mean(), members.probability.sum()]
    assert_allclose(wl.summarise(scores).loc["raw"], [*expected, (raw.obs[10:] > 4).sum(), 250])
    assert wl.summarise(scores, by="station").cases.tolist() == [50] * 10
    assert reliability(scores).cases.groupby("method").sum().tolist() == [250, 250]
    for measure in ["brier", "twcrps"]:
        difference = block_bootstrap(fit[measure] - members[measure])
        assert_allclose(wl.compare(*scores.values(), measure=measure), difference)
        ratio = float(fit[measure].mean() / members[measure].mean())
        assert skill(*scores.values(), measure=measure).mean == pytest.approx(1 - ratio)


def test_the_interval_of_skill_is_that_of_resampling_the_ratio():
    forecast = varied(stations=10)
    good, poor = (score_exceedance(forecast.assign(mu=forecast.mu * k), 14) for k in (1, 0.8))
    days = np.random.default_rng(3).integers(400, size=(4000, 400))
    own, other = (s.brier.sum(["lead", "station"]).values[days].sum(axis=1) for s in (good, poor))
    found = skill(good, poor, measure="brier", block=1)
    assert_allclose(found[1:], np.quantile(1 - own / other, [0.025, 0.975]), atol=0.005)
    assert found.high - found.low > 0.05
    assert skill(0 * good, poor, measure="brier") == (1, 1, 1)


def test_reliability_tells_a_calibrated_forecast_from_an_overconfident_one():
    forecast = varied()
    narrow = forecast.assign(sigma=forecast.sigma / 2)
    scores = {"right": score_exceedance(forecast, 10), "narrow": score_exceedance(narrow, 10)}
    rows = reliability(scores, level=0.999)
    right, wrong = rows.loc["right"], rows.loc["narrow"]
    assert len(right) == 8
    assert right.probability.between(right.low, right.high).all()
    assert (wrong.low > wrong.probability).iloc[:3].all()
    assert (wrong.high < wrong.probability).iloc[-2:].all()


def test_bins_hold_their_lower_end_and_thin_ones_have_no_interval():
    _, raw = calibrated(runs=4, stations=1)
    raw = raw.isel(member=[0, 1])
    raw["ensemble"][:, 0, 0] = [[1, 1], [1, 9], [9, 9], [9, 9]]
    raw["obs"][:, 0, 0] = [1, 9, 9, 1]
    rows = reliability({"raw": score_exceedance(raw, 5)}, [0, 0.2, 0.5, 1]).loc["raw"]
    assert rows.index.tolist() == [0, 0.5]
    assert_allclose(rows, [[0, 0, np.nan, np.nan, 0, 1], [5 / 6, 2 / 3, np.nan, np.nan, 2, 3]])


def test_the_diagram_draws_the_table():
    rows = reliability({"fit": score_exceedance(varied(), 10)}).loc["fit"]
    rows.loc[0.9, ["low", "high"]] = np.nan
    axes, counts = Figure().subplots(2)
    reliability_diagram(axes, counts, rows, "$5 fit")
    _, curve, hollow = axes.lines
    assert_array_equal(curve.get_xydata(), rows[["probability", "frequency"]])
    assert_array_equal(hollow.get_ydata(), rows.frequency.iloc[-1:])
    assert_array_equal(np.array(axes.collections[0].get_segments())[:, :, 1], rows.iloc[:-1, 2:4])
    assert_array_equal(counts.lines[0].get_ydata(), rows.cases)
    assert curve.get_label() == r"\$5 fit"


FORECAST, RAW = calibrated()
AT_4, AT_5, NEVER = (score_exceedance(RAW, threshold) for threshold in (4, 5, 100))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: beaufort_threshold(13), "from 1 to 12"),
        (lambda: beaufort_threshold(7.5), "from 1 to 12"),
        (lambda: beaufort_threshold(8, 0), "step between reports"),
        (lambda: score_exceedance(RAW, -1), "one speed"),
        (lambda: score_exceedance(FORECAST.drop_vars("obs"), 4), "no 'obs'"),
        (lambda: exceedance_probability(RAW, np.nan), "one speed"),
        (lambda: exceedance_probability(RAW[["obs"]], 4), "neither 'mu' nor 'ensemble'"),
        (lambda: exceedance_probability(RAW.mean("member"), 4), "dimension.*member"),
        (lambda: wl.score(RAW.isel(station=0, member=0)), "no dimension 'member'"),
        (lambda: wl.compare(AT_4, AT_4), "choose one of these as the measure"),
        (lambda: wl.compare(AT_4, AT_5, measure="brier"), "thresholds '4.0', '5.0'"),
        (lambda: skill(NEVER, NEVER, measure="brier"), "mean brier of 0"),
        (lambda: reliability(AT_4), "expected a name"),
        (lambda: reliability({"raw": wl.score(RAW)}), "score_exceedance"),
        (lambda: reliability({"raw": AT_4}, 10), "rise from 0 to 1"),
        (lambda: reliability({"raw": AT_4}, [0, 50, 100]), "rise from 0 to 1"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(wl.InputError, match=message):
        call()
