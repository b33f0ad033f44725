from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
AT_STATIONS, HIDDEN = ("gusts", "at stations"), ("gusts", "hidden")


def _width(fan):
    return fan[:, -3] - fan[:, 2]  # of the central 90%


def _skew(fan):
    return fan[:, -1] + fan[:, 0] - 2 * fan[:, fan.shape[1] // 2]


def bma_widens(chapter):
    """it can widen an ensemble but hardly narrow one"""
    members = np.diff(np.quantile(chapter.example.members, [0.05, 0.95], axis=1), axis=0)[0]
    assert np.all(_width(chapter.fans["BMA"])[: chapter.today + 1] > members[: chapter.today + 1])


def mbm_is_ragged(chapter):
    """The density in Figure 18.2 is ragged"""
    density = np.diff(chapter.LEVELS) / np.diff(chapter.fans["MBM"][chapter.today])
    assert np.count_nonzero(np.diff(np.sign(np.diff(density)))) > 3


def skewed(chapter):
    """the forecast is skewed, and grows more so with the spread"""
    skew = _skew(chapter.fans["Quantile regression"])
    assert skew[-1] > skew[chapter.today] > 1


def idr_is_blind(chapter):
    """the spread changes nothing"""
    assert np.ptp(chapter.fans["IDR"], axis=0).max() == 0


def rounded(chapter):
    """most of those were rounded to whole m/s"""
    assert np.mean((chapter.train.y - chapter.CALM) % 1 == 0) > 0.5


def forest_responds_less(chapter):
    """It responds less to the spread than the quantile regression does"""
    forest, lines = (np.ptp(_width(chapter.fans[n])) for n in ["The forest", "Quantile regression"])
    assert 0 < forest < lines


def symmetric(chapter):
    """its density always has the symmetric shape of its family"""
    assert abs(_skew(chapter.fans["The network"])[chapter.today]) < 0.1


def sizes(chapter):
    """The forest stores a distribution in every leaf, and MBM needs four numbers"""
    assert max(chapter.RIVALS, key=chapter.learnt.get) == "forest"
    assert chapter.learnt["MBM"] == 4


def ours_loses(chapter):
    """the average and the network are clearly ahead of it, and we cannot tell the forest"""
    ahead = chapter.over_ours["at stations"]
    assert min(ahead[name].low for name in ("boosted trees", "average", "network")) > 0
    assert ahead["forest"].low < 0 < ahead["forest"].high


def level_when_hidden(chapter):
    """the network draws level with it, and the average leads"""
    network = chapter.over_ours["hidden"]["network"]
    assert network.low < 0 < network.high
    assert chapter.leagues[HIDDEN].index[0] == "average"


def close_together(chapter):
    """the best six lie within about 1% of each other at stations"""
    crps = chapter.leagues[AT_STATIONS].crps
    assert crps.iloc[5] < 1.015 * crps.iloc[0]


def short_of_the_aim(chapter):
    """The best falls short by"""
    assert min(chapter.short.values()) > 0


def all_beat_the_paper(chapter):
    """Every rival beats the paper clearly"""
    for key in (AT_STATIONS, HIDDEN):
        assert chapter.leagues[key].skill_low[[*chapter.RIVALS, "the paper, smoothed"]].min() > 0


def smoothing(chapter):
    """at stations has over half of the best gain. BMA and MBM do about as well as that"""
    skill = chapter.leagues[AT_STATIONS].skill
    assert skill["the paper, smoothed"] > skill.max() / 2
    assert (skill[["BMA", "MBM"]] - skill["the paper, smoothed"]).abs().max() < 0.01


def tails(chapter):
    """too many gusts above its 99% quantile. MBM has far too many"""
    for key in (AT_STATIONS, HIDDEN):
        above = chapter.leagues[key].above
        assert 0.015 < above["network"] < 0.03 < above["MBM"]
        assert above[["quantile regression", "IDR", "forest"]].between(0.006, 0.014).all()


def simulated(chapter):
    """No entry is 2% ahead of the paper at stations, and none is clearly ahead at hidden ones"""
    assert 0 < chapter.leagues["simulated", "at stations"].skill.max() < 0.02
    assert chapter.leagues["simulated", "hidden"].skill_low.max() < 0


def simulated_losers(chapter):
    """MBM comes last but for the raw ensemble, and at stations the trees, with their settings from
    the gusts, gain nothing"""
    for place in chapter.AIMS:
        assert list(chapter.leagues["simulated", place].index[-2:]) == ["MBM", "raw"]
    trees = chapter.leagues["simulated", "at stations"].loc["boosted trees"]
    assert trees.skill_low < trees.skill < 0 < trees.skill_high


def what_is_left(chapter):
    """stays clearly ahead, but against the strongest of these it keeps less than half"""
    for place in ("at stations", "hidden"):
        gains = chapter.margins[f"our regression, {place}"]
        assert min(gain.low for gain in gains.values()) > 0
        assert min(gains.values()).mean < gains["the paper"].mean / 2


def lesser_additions(chapter):
    """The long memory loses to the smoothed forecast, and guided kriging does not make up for a"""
    assert chapter.margins["long memory, at stations"]["smoothed"].high < 0
    assert chapter.margins["guided kriging, hidden"]["good map"].mean < 0


def after_a_month(chapter):
    """After 30 days, none is noticeably better than the paper's method"""
    assert chapter.curves[30].max() < chapter.smoothing + 0.3


def after_a_season(chapter):
    """the two regressions and the network lead, and the trees are some two points behind ours"""
    gains = chapter.curves[90]
    assert gains.idxmax() == "our regression"
    assert set(gains.nlargest(3).index[1:]) == {"quantile regression", "network"}
    assert round(gains.max() - gains["boosted trees"]) == 2


def after_two_summers(chapter):
    """some 40,000 cases, the trees have overtaken it, and the forest and the network are level"""
    ahead = chapter.curves[360] - chapter.curves[360]["our regression"]
    assert ahead.idxmax() == chapter.curves.iloc[:, -1].idxmax() == "boosted trees"
    assert ahead[["forest", "network"]].abs().max() < 0.3
    assert 360 * chapter.gusts.station.size == pytest.approx(40_000, rel=0.03)


def still_learning(chapter):
    """All the earlier summers add less than a point to any of them"""
    later = chapter.curves.iloc[:, -1] - chapter.curves[360]
    assert later.max() < 1


def inputs_first(chapter):
    """the neighbours brought more than any choice among the best methods"""
    skill = chapter.leagues[AT_STATIONS].skill
    assert skill["the paper, smoothed"] > np.ptp(skill.iloc[:6].to_numpy())


def safe_average(chapter):
    """an average is a safe choice"""
    for rows in chapter.leagues.values():
        assert rows.crps["average"] < 1.01 * rows.crps.min()


def plain(chapter):
    """These two lines have over half of the best gain, and match BMA and MBM"""
    gains = 100 * chapter.leagues[AT_STATIONS].skill
    assert chapter.plain_gain > max(gains.max() / 2, gains["BMA"], gains["MBM"])


def record_storm(chapter):
    """MBM's median doubles, and IDR's hardly moves"""
    ratio = {name: after / before for name, (before, after) in chapter.medians.items()}
    assert ratio == pytest.approx({"MBM": 2, "IDR": 1}, abs=0.1)


def readme(chapter):
    """Our regression does not win"""
    text = " ".join((ROOT / "README.md").read_text("utf-8").split())
    at, away = (100 * chapter.leagues[key].skill["average"] for key in (AT_STATIONS, HIDDEN))
    assert f"gains {at:.1f}% over the paper at stations, and {away:.1f}% at hidden ones" in text
    ahead = chapter.over_ours["at stations"]
    assert (
        "trees beat it at stations by about 1%, and a neural network by about half of that" in text
    )
    assert [ahead["boosted trees"].mean, ahead["network"].mean] == pytest.approx([1, 0.5], abs=0.2)
