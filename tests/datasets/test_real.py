"""The real data sets have the sizes and statistics that their sources give."""

import numpy as np
import pytest

from tools.notebooks.chapters import NOTEBOOKS
from wind_kit import datasets
from wind_lib.scores import ensemble_crps


@pytest.mark.real_data("rea6-gusts")
def test_gusts_join_odd_and_even_years():
    gusts = datasets.rea6_gusts()
    assert gusts.ensemble.shape == (2460, 1, 109, 1)
    assert set(gusts.init_time.dt.year.values) == set(range(2001, 2019))
    assert gusts["name"][gusts.elevation.argmax("station")] == "Zugspitze"
    # Columns matched to the wrong stations or days would not go together like this.
    together = np.corrcoef(gusts.obs.values.ravel(), gusts.ensemble.values.ravel())[0, 1]
    assert together > 0.75


@pytest.mark.real_data("rea6-gusts")
def test_changing_the_gusts_leaves_the_next_reading_alone():
    changed = datasets.rea6_gusts()
    changed.obs[:] = changed.elevation[:] = 0
    changed.attrs["source"] = "mine"
    fresh = datasets.rea6_gusts()
    assert fresh.obs.mean() > 5
    assert (fresh.elevation.max() > 2900, fresh.source) == (True, "real")


@pytest.mark.real_data("cosmo-de-eps-sample")
def test_ensemble_sample_keeps_every_row():
    train, test = datasets.cosmo_de_eps_sample()
    assert (train.obs.count(), test.obs.count()) == (984, 99)
    assert test.ensemble.shape == (10, 10, 20)


@pytest.mark.real_data("mogreps-uk")
def test_mogreps_forecasts_meet_their_analyses():
    uk = datasets.mogreps_uk()
    assert uk.ensemble.shape == (3, 200, 200, 12)
    assert ensemble_crps(uk.ensemble, uk.obs).mean() == pytest.approx(0.53084, abs=5e-6)


@pytest.mark.slow
@pytest.mark.real_data("dwd-hourly")
def test_hourly_winds_at_18_utc():
    winds = datasets.dwd_hourly()
    evening = winds.sel(time=winds.time.dt.hour == 18, station=["Helgoland", "Zugspitze"])
    np.testing.assert_allclose(evening.mean("time"), [8.0, 7.0], atol=0.05)
    np.testing.assert_allclose(evening.std("time"), [3.6, 3.6], atol=0.05)


@pytest.mark.real_data("dwd-hourly")
@pytest.mark.parametrize("station", ["Helgoland", "Zugspitze"])
def test_the_book_quotes_the_climate_that_the_simulation_was_adjusted_to(station):
    winds = datasets.dwd_hourly()
    speed = winds.sel(time=winds.time.dt.hour == 18).to_pandas()[station]
    winter, summer = (speed[speed.index.month.isin(m)].mean() for m in ([12, 1, 2], [6, 7, 8]))
    quoted = f"{speed.mean():.1f}, {speed.std():.1f}, {winter:.1f}, {summer:.1f}"
    chapter = (NOTEBOOKS / "data.py").read_text("utf-8")
    assert f'"{station}": ({quoted}, {speed.autocorr():.2f})' in chapter
