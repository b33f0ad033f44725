import numpy as np
import pytest

import wind_lib as wl
from wind_book.regressed import gusts_regressed


def heights(chapter):
    """The ratio climbs with height, but not in a straight line: the Zugspitze is less extreme"""
    height, ratio = (x.drop_sel(station="05792") for x in (chapter.difference, chapter.ratio))
    line = np.polyfit(height[height > 100], ratio[height > 100], 1)
    assert line[0] * 500 > 0.2
    assert chapter.ratio.loc["05792"] < np.polyval(line, chapter.difference.loc["05792"]) - 0.3


def by_hand(chapter):
    """The library agrees with our solution"""
    library = chapter.guided.mu.item(), chapter.guided.kriging_sd.item()
    assert chapter.by_hand == pytest.approx(library, abs=1e-3)


def summit(chapter):
    """a long way toward the station's own fit, but it still falls short by more than three kriging
    standard deviations"""
    assert chapter.guided.mu > chapter.unguided.mu + 5
    assert chapter.summit.mu > chapter.guided.mu + 3 * chapter.guided.kriging_sd


def over_the_paper(chapter):
    """about 9% better than the paper's model (d) (Table 13.1). Our aim was 8%, and the interval
    reaches well below that"""
    gain = chapter.gains["(d), poor map"]
    assert round(gain.mean) == 9
    assert 0 < gain.low < 6


def over_the_rival(chapter):
    """gets two thirds of the way there, and guided kriging is only about 3% ahead of it"""
    paper, rival, guided = chapter.summary.crps[
        ["(d), poor map", "height regression", "guided, poor map"]
    ]
    assert (paper - rival) / (paper - guided) == pytest.approx(2 / 3, abs=0.05)
    assert round(chapter.gains["height regression"].mean) == 3


def a_real_lead(chapter):
    """That lead is small, but its interval lies above zero"""
    assert chapter.gains["height regression"].low > 0


def good_map(chapter):
    """With the good map, guiding gains about 1%, which could be chance"""
    gain = chapter.gains["(d), good map"]
    assert round(gain.mean) == 1
    assert gain.low < 0


def coverage(chapter):
    """With either map the guided coverage is within a point of 90%"""
    assert np.allclose(chapter.summary.coverage.filter(like="guided"), 0.9, atol=0.01)


def no_map(chapter):
    """That is as good as the recipe with the poor map"""
    assert chapter.without_map.crps.count() == chapter.summary.cases.iloc[0]
    assert chapter.without_map.crps.mean() < 1.002 * chapter.summary.crps["guided, poor map"]


def uneven(chapter):
    """Five stations, four of them summits, supply over two fifths of the gain, and more than a
    third of the stations lose"""
    best = chapter.by_station.to_series().nlargest(5)
    assert best.sum() > 0.4 * chapter.by_station.sum()
    assert (chapter.difference.loc[best.index] > 250).sum() == 4
    assert 1 / 3 < (chapter.by_station < 0).mean() < 1 / 2


def summits(chapter):
    """On the summits the 90% interval covers less than 85% of the observations"""
    assert chapter.covered.where(chapter.difference > 250).mean() < 85


def from_the_flat(chapter):
    """This forecast is useless, and its huge kriging standard deviation says so"""
    assert abs(chapter.from_flat.mu - chapter.summit.mu) > 15
    assert chapter.from_flat.kriging_sd > 20


def simulation(chapter):
    """guiding shows no clear gain. The simulation has a good atlas and no model heights"""
    assert all(gain.low < 0 < gain.high < 1.5 for gain in chapter.study_gains.values())
    assert "model_elevation" not in chapter.study.data.coords


def overtaken(chapter):
    """it drops the kriging, improves the regression, and does better still"""
    both = chapter.poor | {"regression": wl.score(gusts_regressed(hidden=True))}
    assert wl.skill(both["regression"], both["guided"], over=chapter.over).low > 0


def overshoot(chapter):
    """more than twice as far above the model's ground as any other station. A straight line must
    be extrapolated to it, and overshoots"""
    assert chapter.difference.loc["05792"] > 2 * chapter.difference.drop_sel(station="05792").max()
    assert chapter.errors["difference"].mean() > abs(chapter.errors["rise"].mean())
