import pytest

from wind_book.claims import misses
from wind_book.storms import Storms
from wind_kit.datasets import rea6_gusts

HOLDS, FAILS, OPEN = "holds", "does not hold", "cannot tell"


def _real(chapter, *numbers):
    """Return the verdicts of the real sources on some claims."""
    found = chapter.results.verdict.loc[list(numbers)]
    return [verdict for (_, source), verdict in found.items() if "simulated" not in source]


def _mean(chapter, number, source):
    return chapter.results.estimate[number, source].mean


def at_stations(chapter):
    """Local EMOS beats the raw forecast with a fitted spread, and it beats one fit"""
    assert _real(chapter, 2, 3) == [HOLDS, HOLDS]


def families(chapter):
    """the best of the three families**, by very little. But even its upper tail is too light for
    gusts, and gales come far too often"""
    assert chapter.results.estimate[6, "gusts"].low > 0
    assert _real(chapter, 9, 16) == [FAILS, FAILS]


def kriging(chapter):
    """With one, it beats the simple forecasts that do without kriging. With a poor map it shows no
    such gain, and its spread is wrong at half of the places. Model (d) differs from (c) by about 1%
    either way"""
    assert chapter.results.verdict[15, "good map"] == HOLDS
    assert chapter.results.verdict[15, "poor map"] != HOLDS
    assert _mean(chapter, 13, "poor map") == pytest.approx(50, abs=5)
    assert [round(_mean(chapter, 11, name)) for name in ("good map", "poor map")] == [1, -1]


def undecided(chapter):
    """whether the second step of the fit helps, or whether 70 days are the best window"""
    assert set(_real(chapter, 4, 5)) == {OPEN}


def additions(chapter):
    """for the whole network gains most, though some of"""
    gain, poor = chapter.claims.least_gain, chapter.evidence["poor map"]
    assert gain(chapter.gusts["regression"], chapter.gusts["long memory"]).low > 0
    assert gain(poor["regression"], poor["guided"]).low > 0
    assert _real(chapter, 19) == [FAILS]


def the_rule(chapter):
    """If the whole interval is inside the range, the claim holds"""
    for (number, _), estimate, verdict in chapter.results.itertuples():
        claim = chapter.card[number]
        assert chapter.verdict(estimate, claim.least, claim.most) == verdict.replace(
            "built in", HOLDS
        )


def control(chapter):
    """the tempting rule convicts the normal, although these winds are normal. A short window and a
    wrong model of the variance nearly double the misses by themselves. The second rule does not
    fall for that"""
    missed, extra = chapter.rates["the normal's twin", "truncated-normal"]
    assert 1.5 < missed.low < missed.mean < 2
    assert extra.low < 0 < extra.high


def all_three(chapter):
    """it still convicts all three families, and the normal most clearly"""
    _, normal, *others = (extra for _, extra in chapter.rates.values())
    assert all(0 < extra.low < normal.low for extra in others)


def windows(chapter):
    """120 days score better than 70 there. We try its other windows on every fourth day only, here
    and in claim 17, which is too few to be sure. On the gusts, 70 days beat 30, and we cannot tell
    them from 120"""
    simulated = chapter.evidence["simulated"]
    assert chapter.claims.least_gain(simulated["local"], simulated["long window"]).mean < 0
    assert list(chapter.results.verdict[5]) == [OPEN, OPEN]
    assert chapter.claims.least_gain(chapter.gusts["local"], chapter.gusts["short window"]).low > 0


def shape(chapter):
    """The simulation has no say here"""
    assert set(chapter.results.loc[[6, 7, 8]].index.unique(1)) == {"gusts"}


def tails(chapter):
    """the logistic's 99% quantile is passed more than twice as often"""
    assert misses(chapter.gusts["local"], "upper").mean() > 2


def without_calms(chapter):
    """without them the simulation's lower tail is reached too seldom"""
    assert misses(chapter.evidence["simulated"]["local"], "lower").mean() < 0.6


def added_dimension(chapter):
    """has a narrow verdict at best in every source"""
    for estimate, verdict in chapter.results.loc[11].itertuples(index=False):
        assert verdict == OPEN or chapter.is_narrow(estimate, chapter.card[11])


def spread(chapter):
    """It fails in the simulation and with the poor map. With the good one, about a fifth of the
    places miss the band, but other summers might have passed. Most intervals that miss it on the
    gusts are"""
    assert list(chapter.results.verdict[13]) == [FAILS, OPEN, FAILS]
    assert _mean(chapter, 13, "good map") == pytest.approx(80, abs=3)
    for name in "good map", "poor map":
        coverage = chapter.evidence[name]["d"].covered.mean(["init_time", "lead"])
        assert (coverage > 0.95).sum() > (coverage < 0.85).sum()


def kriged_tail(chapter):
    """No source shows the effect"""
    assert HOLDS not in set(chapter.results.verdict[14])


def doubt(chapter):
    """holds at the hidden stations of every source, though the kriging variance is always"""
    assert set(chapter.results.verdict[23]) == {HOLDS}
    assert all(share.high < 50 for share in chapter.results.estimate[23])
    assert _mean(chapter, 23, "simulated, hidden") < 25


def poor_map(chapter):
    """kriging scores 6% worse than the best rival"""
    assert round(_mean(chapter, 15, "poor map")) == -6


def forces(chapter):
    """force 8 in the gusts, and force 6 in the simulation"""
    storms = Storms(rea6_gusts().obs, {}, resolution=1), Storms(chapter.study.earlier.obs, {})
    used = [chapter.evidence[name]["warnings"].threshold for name in ("gusts", "simulated")]
    assert used == [storms[0].threshold(8), storms[1].threshold(6)]


def gales(chapter):
    """gales came nearly eight times as often as promised"""
    assert 7.5 < _mean(chapter, 16, "gusts") < 8


def long_memory(chapter):
    """we cannot tell the long memory from a plain window of a year, so only the gusts support claim
    17. Guided kriging gains clearly only where the map is poor"""
    assert list(chapter.results.verdict[17]) == list(chapter.results.verdict[18]) == [OPEN, HOLDS]
    memory, year = (
        chapter.evidence["simulated"][name] for name in ("long memory", "year's window")
    )
    gain = chapter.claims.least_gain(memory, year)
    assert gain.low < 0 < gain.high


def trees(chapter):
    """beat the regression. They are also its closest rival here at the gusts' hidden stations"""
    for number, name in (19, "gusts"), (20, "good map"), (20, "poor map"):
        source = chapter.evidence[name]
        gain = chapter.claims.least_gain(source["regression"], source["trees"])
        assert gain.mean == _mean(chapter, number, name)


def calibration(chapter):
    """none of our additions passes a rule on calibration: not for the tails, the all-clears or the
    spread at each place. The long memory's all-clears fail as the paper's do. The regression's
    estimates are within the range for the first two, but its intervals are not"""
    _, earlier, regression = chapter.faced.values()
    for answers in earlier, regression:
        assert HOLDS not in set(answers.verdict[[9, 16, 13]])
    assert earlier.verdict[16, "gusts"] == FAILS
    for number in 9, 16:
        claim = chapter.card[number]
        assert claim.least < regression.estimate[number, "gusts"].mean < claim.most


def places(chapter):
    """fits hardly more places than the paper's does with the good map, and fewer than that of
    guided kriging"""
    paper, guided, regression = (a.estimate[13] for a in chapter.faced.values())
    assert 0 <= regression["good map"].mean - paper["good map"].mean < 5
    assert all(regression[name].mean < guided[name].mean for name in guided.index)


def same_rules(chapter):
    """ask the same questions again"""
    paper = chapter.faced["the paper"]
    assert list(paper.verdict) == list(chapter.results.verdict[paper.index])


def token(chapter):
    """It beats the single number"""
    assert chapter.answers == {"number": HOLDS, "spread": FAILS}


def days_alone(chapter):
    """The verdicts are the same, but no longer narrow"""
    for name, gain in chapter.by_days.items():
        assert chapter.verdict(gain) == chapter.results.verdict[11, name]
        assert not chapter.is_narrow(gain, chapter.card[11])
