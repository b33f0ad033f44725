import numpy as np
import pytest
from scipy import integrate, stats

import wind_lib as wl
from wind_kit.regression import fitting, history


def _league(chapter):
    return chapter.crps_of["gusts", "at stations"]


def _crps(table):
    return table["CRPS (m/s)"]


def cases(chapter):
    """some 185,000 cases to learn from"""
    assert np.isfinite(chapter.y[chapter.early]).sum() == pytest.approx(185_000, rel=0.01)


def neighbours_mean(chapter):
    """the gust here comes out above the forecast"""
    median = chapter.bands[0][0.5]
    assert median.is_monotonic_increasing
    assert median.iloc[0] < 1 < median.iloc[-1]


def neighbours_spread(chapter):
    """the error is over three times as wide as when they agree"""
    width = np.log(chapter.bands[1][0.9] / chapter.bands[1][0.1])
    assert width.iloc[-1] / width.iloc[0] > 3


def closed_form(chapter):
    """The log-logistic's CRPS has a closed form"""
    law = stats.fisk(1 / 0.3, scale=8)
    below = integrate.quad(lambda u: law.cdf(u) ** 2, 0, 11)[0]
    above = integrate.quad(lambda u: law.sf(u) ** 2, 11, np.inf)[0]
    assert chapter.crps(8, 0.3, 11) == pytest.approx(below + above)


def by_hand(chapter):
    """the neighbours' mean brings the largest step"""
    hand = chapter.hand
    assert _crps(hand).diff().idxmin() == "neighbours' mean"
    assert 0.65 < hand["β"]["neighbours' mean"] < 0.75
    assert hand["γ"]["neighbours' spread"] > 1
    assert hand["β"]["rise"] > 0.1


def passed(chapter):
    """have already passed the paper's method, which has three for each station"""
    assert chapter.found.size == 12
    assert _crps(chapter.hand).iloc[-1] < _league(chapter)["the paper"]


def second_step(chapter):
    """The level brings most of step 2's gain. Yet all that a station's own observations add is
    worth less than the neighbours' forecasts were"""
    before, step_1 = _crps(chapter.hand)[["rise", "neighbours' spread"]]
    level, step_2 = chapter.step_2
    assert step_1 - level > level - step_2 > 0
    assert before - step_1 > step_1 - step_2


def only_the_past(chapter):
    """The sum is over the days observed before the run was issued"""
    changed = chapter.surprise.copy()
    changed[100:] = 4
    before, after = (chapter.running(values, 10) for values in (chapter.surprise, changed))
    np.testing.assert_array_equal(before[:101], after[:101])
    assert (before[101] != after[101]).all()


def power(chapter):
    """A small power wins, as it does in the library's fit"""
    best = min(chapter.by_power, key=chapter.by_power.get)
    assert best == pytest.approx(chapter.model.parameters.power, abs=0.1)
    assert best <= 0.2


def smoothed(chapter):
    """The two agree to within 1%"""
    assert chapter.smoothed == pytest.approx(chapter.exact, rel=0.01)


def stand_in(chapter):
    """averages over only 13 levels, evenly spaced in the logit. It also rounds each score's kink,
    over 2% of the mean standard deviation"""
    assert chapter.p == pytest.approx(fitting.LEVELS)
    assert fitting.ROUNDING == 0.02


def alarm(chapter):
    """At that alarm, the library starts the level anew"""
    assert (history.SHIFT, history.ALARM, history.DAILY_EVIDENCE) == (0.3, 8, 1.5)
    assert chapter.wait.median() < 14


def tails(chapter):
    """miss many gales, and with the learnt one far fewer"""
    light, learnt = chapter.tails.values()
    assert light > 2 * learnt > 2


def other_winds(chapter):
    """on the simulated study the library learns one above 1"""
    assert wl.distribution(chapter.pairs["simulated", "at stations"][0]).power > 1


def recovery(chapter):
    """within 7% of an undisturbed station once 20 days have passed. Its bump after 40 days comes
    from one of three stations whose weaker reports are taken for a broken anemometer"""
    ours, paper = chapter.recovery["regression"], chapter.recovery["the paper"]
    assert ours.loc[25:].max() < 1.07 < ours.loc[15]
    disturbed, usual = chapter.after["regression"]
    flagged = (disturbed.flag == wl.Flag.STUCK).any(["init_time", "lead"])
    bump = chapter.shared & (chapter.since // 10 == 4)
    excess = (wl.score(disturbed).crps / 0.6 - wl.score(usual).crps).where(bump)
    excess = excess.sum(["init_time", "lead"])
    assert ours.loc[25:].idxmax() == 45
    assert flagged.sum() == 3
    assert excess.where(flagged).max() > excess.sum() / 2
    assert paper.loc[:65].min() > 1.05 > paper.loc[75]


def gains(chapter):
    """the regression is well ahead, by much less once the paper has a good map"""
    here, poor, good = list(chapter.gains.values())[:3]
    assert min(here.low, poor.low) > 10
    assert 0 < good.low < good.mean < poor.mean / 2


def without_an_anemometer(chapter):
    """it beats the paper's fit to the station's own observations"""
    ours, paper = wl.score(chapter.hidden), wl.score(chapter.paper)
    assert wl.skill(ours, paper, over=["init_time", "station"]).low > 0


def with_members(chapter):
    """a gain of 2% at stations. At hidden stations we cannot tell the regression from the paper's
    kriging"""
    assert round(chapter.gains["simulated", "at stations"].mean) == 2
    assert chapter.gains["simulated", "hidden"].low < 0 < chapter.gains["simulated", "hidden"].high


def one_summer(chapter):
    """One summer comes within 1% of twelve"""
    assert chapter.one_summer < 1.01 * _league(chapter)["regression"]


def without_neighbours(chapter):
    """Without the neighbours, less than half of the gain over the paper is left"""
    near, alone, crps = chapter.one_summer, chapter.without_neighbours, _league(chapter)
    assert 0 < crps["the paper"] - alone < 0.5 * (crps["the paper"] - near)
