import numpy as np
import pandas as pd
import pytest

from wind_book.published import PAPER_RAW_CRPS


def _both_tables(chapter):
    return (chapter.ours, chapter.raw_means), (chapter.paper, pd.Series(PAPER_RAW_CRPS))


def gain(chapter):
    """calibration takes between a quarter and two fifths off the raw ensemble's score"""
    for scores, raw in _both_tables(chapter):
        assert (1 - scores / raw.reindex(scores.index, level="lead")).between(0.25, 0.4).all()


def span(chapter):
    """the contestants at one lead time lie within 0.025 m/s of each other"""
    for scores, _ in _both_tables(chapter):
        assert scores.groupby("lead").agg(np.ptp).round(3).max() <= 0.025


def windows(chapter):
    """costs about 2 to 3% more than the best one, and from 60 days on the curves are"""
    for scores, _ in _both_tables(chapter):
        curve = scores.groupby("window").mean()
        assert 0.015 < curve[30] / curve.min() - 1 < 0.03
        assert curve.loc[60:].max() < 1.003 * curve.min()


def longest(chapter):
    """Our best window is the longest that we tried"""
    assert chapter.ours.groupby("window").mean().idxmin() == max(chapter.study.windows)


def turning_up(chapter):
    """Some of the paper's turn up again at 80 days"""
    assert (chapter.paper.xs(80, level="window") > chapter.paper.xs(70, level="window")).any()


def no_trade_off(chapter):
    """The score keeps falling, up to a whole year"""
    assert 0 < chapter.longer[120].low < chapter.longer[120].high < chapter.longer[365].mean


def days_not_cases(chapter):
    """Counting days makes the interval five times as wide"""
    assert chapter.by_days / chapter.by_cases == pytest.approx(5, abs=0.5)


def by_hand(chapter):
    """`wl.compare` does the same, except that it weights each day by its number of cases"""
    assert chapter.by_hand == pytest.approx(chapter.library[1:], abs=0.1 * chapter.by_days)


def narrower(chapter):
    """the interval shrank by almost a third"""
    assert 2 / 3 < np.ptp(chapter.by_hand) / (2 * chapter.by_days) < 0.73


def variance(chapter):
    """the bootstrap's means have about the variance"""
    for label, x in chapter.series.items():
        width = 2 * 1.96 * np.sqrt(x.var() / x.size * chapter.bracket[label])
        assert np.ptp(chapter.block_bootstrap(x, chapter.block)) == pytest.approx(width, rel=0.07)


def spells(chapter):
    """comes in spells. Its bracket is about 3"""
    assert chapter.rho["full − raw"][0] > 0.4
    assert chapter.bracket["full − raw"] == pytest.approx(3, abs=0.3)


def no_spells(chapter):
    """the first five are all negative, and its bracket is about a half"""
    first = chapter.rho["full − simplified"][:5]
    assert ((first > -0.2) & (first < 0)).all()
    assert chapter.bracket["full − simplified"] == pytest.approx(0.5, abs=0.06)


def fortnights(chapter):
    """A year holds only 26 fortnights"""
    assert (chapter.block, round(chapter.daily.size / 14)) == (14, 26)


def families(chapter):
    """the truncated logistic beats the gamma, and it beats the truncated normal by a margin"""
    assert all(x.high < 0 for rival in ("gamma", "normal") for x in chapter.found[rival])
    assert chapter.found["normal"][0].low > -0.5  # in 0.001 m/s


def same_order(chapter):
    """The paper ranks them in the same order"""
    for scores, _ in _both_tables(chapter):
        ranked = scores.xs((70, "full"), level=["window", "model"]).groupby("family").mean()
        assert tuple(ranked.sort_values(ascending=False).index) == chapter.families


def other_windows(chapter):
    """50 days or fewer are worse than 70 days, but the days that we scored cannot tell 60 or 80"""
    assert all(x.high < 0 for days in (30, 40, 50) for x in chapter.found[f"{days} days"])
    assert all(x.low < 0 < x.high for days in (60, 80) for x in chapter.found[f"{days} days"])


def step_2(chapter):
    """Its interval excludes zero by blocks but not by single days"""
    blocks, days = chapter.found["simplified"]
    assert blocks.high < 0 < days.high


def papers_gain(chapter):
    """The paper's gain is nearly four times ours"""
    means = chapter.paper_means[chapter.logistic, 70]
    assert (
        3.5 < 1000 * (means["full"] - means["simplified"]) / chapter.found["simplified"][0].mean < 4
    )


def flattest(chapter):
    """removed the raw ensemble's deep U, and the logistic's histogram is the flattest"""
    bars = {f: np.histogram(p, 20, (0, 1), density=True)[0] for f, p in chapter.pit.items()}
    assert np.max(list(bars.values())) < 2
    assert min(bars, key=lambda family: bars[family].std()) == chapter.logistic
    assert np.ptp(list(bars.values()), axis=0).argmax() in (0, 19)


def light_tail(chapter):
    """The normal's 99% quantile is exceeded about twice as often as it should be"""
    assert chapter.tails[chapter.normal]["above 99%"] == pytest.approx(2, abs=0.3)


def skewed(chapter):
    """is right at the top, but the wind falls below its 1% quantile more than three times too"""
    rates = chapter.tails[chapter.gamma]
    assert [rates["above 95%"], rates["above 99%"]] == pytest.approx([5, 1], rel=0.15)
    assert 3 < rates["below 1%"] < 4


def both_ends(chapter):
    """The logistic is close at both ends"""
    assert list(chapter.tails[chapter.logistic].values()) == pytest.approx([1, 5, 5, 1], rel=0.15)


def calms(chapter):
    """Calms are about 0.6% of these cases"""
    for family, cases in chapter.scores.items():
        obs = chapter.study.forecast(family).obs
        pit = cases.pit.where(obs == 0)
        assert float(pit.count() / cases.pit.count()) == pytest.approx(0.006, abs=0.0005)
        assert pit.max() == 0


def raw_interval(chapter):
    """less than half as wide as the others, but it holds fewer than half of the observations"""
    assert chapter.summary.width.iloc[0] < chapter.summary.width.iloc[1:].min() / 2
    assert chapter.summary.coverage.iloc[0] < 0.5


def coverage(chapter):
    """All three families fall a little short of 90%, the logistic least"""
    covered = chapter.summary.coverage.iloc[1:]
    assert covered.between(0.86, 0.9).all()
    assert covered.idxmax() == chapter.logistic


def windy_days(chapter):
    """covers about 92% of the calmest forecasts, but only 86% of the windiest"""
    assert list(100 - chapter.misses.sum(axis=1)[[1, 5]]) == pytest.approx([92, 86], abs=0.5)


def dilemma(chapter):
    """they still show about three times the nominal 5%"""
    assert chapter.above["perfect"] == pytest.approx(15, abs=2)


def widening(chapter):
    """The factor closes about half of the gap, and the CRPS hardly moves"""
    before, after = chapter.widened(chapter.second, 1), chapter.result
    assert float((0.9 - after.covered) / (0.9 - before.covered)) == pytest.approx(0.5, abs=0.12)
    assert float(after.crps / before.crps) == pytest.approx(1, abs=0.002)


def diebold_mariano(chapter):
    """Both of ours lie beyond it"""
    for label, x in chapter.series.items():
        assert x.mean() < -1.96 * np.sqrt(x.var() / x.size * chapter.bracket[label])
