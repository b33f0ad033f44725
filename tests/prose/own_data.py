import re

import pandas as pd

import wind_lib as wl


def _verified(chapter):
    return [text for text in chapter.printed if "raw ensemble" in text and "Verified" in text]


def only_the_first_attempt_fails(chapter):
    """it will not guess what `Time` means"""
    (error,) = [text for text in chapter.printed if "error:" in text]
    assert "'Time' may be the start of the run" in error


def the_skipped_are_early(chapter):
    """The skipped forecasts are mostly the first weeks"""
    skipped = wl.read("forecast.nc").mu.isnull()
    assert skipped[:50].sum() > 0.8 * skipped.sum()


def calibration_helps(chapter):
    """Look at three things, all of which are in order here."""
    forecast = wl.read("forecast.nc")
    ours = wl.score(forecast)
    raw = wl.score(wl.read("sample/simulated_data.csv"))
    assert wl.compare(raw, ours)[1] > 0
    assert abs(ours.pit.mean() - 0.5) < 0.03
    assert 0.85 < wl.summarise({"ours": ours}).coverage.item() < 0.95


def the_speed_comes_first(chapter):
    """we should get 6 m/s and not 4.2"""
    assert abs(wl.read(chapter.cell, stations=chapter.mast).ensemble.item() - 6) < 1e-9


def the_recipe_converts_and_matches(chapter):
    """The program has converted km/h and knots, and matched each forecast with the report"""
    mine = pd.read_csv("mine.csv", index_col="valid_time", parse_dates=True)
    assert (mine.obs - chapter.one.obs).abs().max() < 0.26  # half a knot
    assert mine.obs.count() > 50
    assert pd.isna(mine.obs.iloc[-1])
    assert "'wind_speed_10m' at 10 m in km/h, 3 member" in "".join(chapter.printed)


def forgotten_knots(chapter):
    """The skill is splendid, and false."""
    right, wrong = _verified(chapter)
    skills = [float(re.search(r"(?i)skill\D*([\d.]+)", text)[1]) for text in (right, wrong)]
    assert skills[1] > 1.5 * skills[0]
    assert "as if they were in knots" in wrong
    assert "as if" not in right
    assert float(re.search(r"raw ensemble +\S+ +(\S+)", wrong)[1]) > 0.8


def a_short_window_costs(chapter):
    """the spread comes out too small and the coverage suffers"""
    coverage = wl.summarise(chapter.scores).coverage
    assert coverage["20 days"] < min(coverage["70 days"], 0.9)


def a_stuck_sensor_is_not_kriged(chapter):
    """the sites lose one neighbour but take no false value from it"""
    today = wl.read("stuck.nc").sel(station="SIM004")
    others = wl.read("stuck.nc").drop_sel(station="SIM004")
    assert abs(today.b - others.b.mean("station")).max() < 0.01
    assert (today.flag == wl.Flag.STUCK).all()
    assert (chapter.after.mu - chapter.sites.mu).abs().max() < 0.2


def left_out(chapter):
    """One station is left out, because a long gap in its reports leaves no window with enough"""
    assert any("Left out for no forecast: station 'SIM007'." in text for text in chapter.printed)
    reported = chapter.rows.query("station == 'SIM007'").obs.notna()
    assert reported.rolling(70, min_periods=1).sum().max() < 47
