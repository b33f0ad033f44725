import numpy as np
import pytest
from sklearn.metrics import brier_score_loss, roc_auc_score, roc_curve

from wind_book.storms import all_clear_table

REAL, SIMULATED = "real gusts, force 8", "simulated, force 6"


def _each(estimates, part):
    return estimates.map(lambda estimate: getattr(estimate, part))


def climatology(chapter):
    """a gale on one afternoon in fifty, and the windiest on one in three"""
    found = float(chapter.climatology.median()), float(chapter.climatology.max())
    assert found == pytest.approx((1 / 50, 1 / 3), rel=0.1)


def the_same_climatology(chapter):
    """These numbers are the probabilities in `gales["climatology"]`"""
    assert abs(chapter.gales["climatology"].probability - chapter.climatology).max() < 1e-12
    assert float(chapter.by_hand) == pytest.approx(chapter.from_library.mean)


def decisions(chapter):
    """halves the expense of following the climatology, and the regression lowers it further"""
    bill = chapter.bill[50]
    assert bill[chapter.LOGISTIC] / bill["climatology"] == pytest.approx(0.5, abs=0.05)
    assert bill["regression"] < 0.9 * bill[chapter.LOGISTIC]


def triggers(chapter):
    """lies near $C/L$, as the regression's does. The paper's lies well below"""
    ladder = np.geomspace(0.001, 0.9, 40)

    def cheapest(method):
        cases = chapter.gales[method].to_dataframe().dropna(subset="event")
        protect = cases.probability.to_numpy() > ladder[:, None]
        return ladder[np.where(protect, 0.05, cases.event).mean(axis=1).argmin()]

    assert 0.03 < cheapest("regression") < 0.08
    assert cheapest(chapter.LOGISTIC) < 0.025


def a_broken_promise(chapter):
    """gales came about one and a half times as often"""
    assert float(chapter.happened / chapter.promised) == pytest.approx(1.5, abs=0.15)


def raw_model(chapter):
    """one is observed in about three cases of five"""
    assert chapter.curves.loc["raw"].frequency.iloc[-1] == pytest.approx(0.6, abs=0.04)


def reliability(chapter):
    """so its low probabilities are too low. The regression keeps closer"""
    paper, regression = (chapter.curves.loc[m].iloc[:5] for m in [chapter.LOGISTIC, "regression"])
    assert (paper.low > paper.probability).all()
    gap = "abs(frequency - probability)"
    assert (regression.eval(gap) < paper.eval(gap) / 2).all()


def the_corner(chapter):
    """the forecasts below 1%, holds nine tenths of the cases"""
    cases = chapter.curves.loc[chapter.LOGISTIC].cases
    assert cases.iloc[0] / cases.sum() == pytest.approx(0.9, abs=0.02)


def brier(chapter):
    """Calibration beats both references at every force (Table 16.2). On the gusts, its lead over
    the climatology shrinks as the event gets rarer"""
    assert (_each(chapter.brier, "low") > 0).all(axis=None)
    assert _each(chapter.brier.climatology["real gusts"], "mean").is_monotonic_decreasing


def murphys_sum(chapter):
    """If every forecast in a bin were $p_k$, the mean Brier score would be"""
    for name, p in chapter.issued.items():
        binned = p.groupby(np.digitize(p, chapter.EDGES[1:-1])).transform("mean")
        reliability, resolution, uncertainty, score = chapter.parts.loc[name]
        total = reliability - resolution + uncertainty
        assert total == pytest.approx(brier_score_loss(chapter.came, binned))
        assert score == pytest.approx(brier_score_loss(chapter.came, p))
        assert score == pytest.approx(total, rel=0.02)


def known_parts(chapter):
    """The first term is a penalty, despite its name"""
    p, event = np.repeat([0.1, 0.8], 4), np.array([0, 0, 0, 1, 0, 1, 1, 1])
    by_hand = [(0.15**2 + 0.05**2) / 2, 0.25**2, 0.25]
    assert list(chapter.decompose(p, event).values())[:3] == pytest.approx(by_hand)


def parts(chapter):
    """removes most of that, and adds resolution too. The regression is more reliable still, but
    most of its lead over the paper is resolution"""
    climatology, raw, paper, regression = (row for _, row in chapter.parts.iterrows())
    assert raw.reliability == chapter.parts.reliability.max() > 2 * paper.reliability
    assert 0 < climatology.resolution < raw.resolution / 2 < paper.resolution / 2
    assert 0 < paper.reliability - regression.reliability < regression.resolution - paper.resolution


def roc_curves(chapter):
    """The area under the curve is the chance that a case with a gale got a higher probability"""
    for name, p in chapter.issued.items():
        theirs = roc_curve(chapter.came, p, drop_intermediate=False)[:2]
        assert np.allclose(chapter.rates[name], theirs)
        assert chapter.areas[name] == pytest.approx(roc_auc_score(chapter.came, p))


def areas(chapter):
    """The regression has the largest, and the paper's method the next. Even the climatology gets
    three quarters"""
    climatology, raw, paper, regression = chapter.areas.values()
    assert raw < climatology < paper < regression
    assert climatology == pytest.approx(0.75, abs=0.02)
    scores = chapter.parts["Brier score"]
    assert scores["raw model"] < scores["climatology"]


def the_librarys_table(chapter):
    """We compare that with the number that came"""
    assert chapter.missed.equals(all_clear_table(chapter.sources))


def closed_form(chapter):
    """Here it is for our first forecast and a gust of 20 m/s"""
    assert chapter.area == pytest.approx(chapter.forecast.twcrps(20, chapter.gale), abs=1e-5)


def dilemma(chapter):
    """On the gales alone the alarmist wins"""
    honest, alarmist = chapter.trap.values()
    assert alarmist[0] < honest[0]
    assert alarmist[1] > honest[1]


def families(chapter):
    """The logistic beats the normal at every force. On the gusts it beats the gamma less surely,
    and in the simulation we cannot tell those two apart. None of its leads reaches 1%"""
    low, mean, high = (_each(chapter.families, part) for part in ["low", "mean", "high"])
    assert (low[chapter.NORMAL] > 0).all()
    assert low.gamma["real gusts"].between(0, 0.25).all()
    assert (low.gamma["simulated"] * high.gamma["simulated"] < 0).all()
    assert (mean < 1).all(axis=None)


def tenfold(chapter):
    """the families' far tails differ tenfold"""
    tails = [family(10, 2).sf(chapter.gale) for family in chapter.FAMILIES.values()]
    assert 8 < max(tails) / min(tails) < 15


def all_clear(chapter):
    """27 times as often as promised. The logistic is the best of the paper's three, and still wrong
    by a factor of almost 8. In the simulation it keeps its promise"""
    ratio = _each(chapter.missed.ratio[REAL], "mean")
    assert round(ratio[chapter.NORMAL]) == 27
    assert 7.5 < ratio[chapter.LOGISTIC] == ratio.min() < 8
    assert chapter.missed.ratio[REAL, chapter.LOGISTIC].low > 2
    assert chapter.missed.ratio[SIMULATED, chapter.LOGISTIC].mean == pytest.approx(1, abs=0.1)


def kriged_gusts(chapter):
    """the kriged tails are indeed too light, but the local ratio is higher still"""
    ratio = chapter.elsewhere.ratio[REAL]
    assert all(1 < r.low < r.mean < ratio["local"].mean for r in ratio.drop("local"))


def kriging_variance(chapter):
    """The kriging variance widens every forecast, and so softens a fault that was already there"""
    full = chapter.hidden["real gusts"].forecasts["(d), good map"]
    bare = full.assign(sigma=np.sqrt(full.sigma**2 - full.kriging_sd**2))
    cases = chapter.score_exceedance(bare, chapter.gale)
    quiet = cases.where(cases.probability < 0.01).sum()
    assert quiet.event / quiet.probability > chapter.elsewhere.ratio[REAL, "local"].mean


def kriged_simulation(chapter):
    """the kriged ratio is about one and a half. That is the direction that the paper expects, but
    at other stations it might well be 1"""
    ratio = chapter.elsewhere.ratio[SIMULATED, "(d)"]
    assert ratio.low < 1 < 1.35 < ratio.mean < 1.65


def kriged_skill(chapter):
    """kriging loses to the local forecast, although with the good map that could be chance"""
    good, poor, simulated = chapter.elsewhere.skill.dropna()
    assert good.mean < 0 < good.high
    assert max(poor.high, simulated.high) < 0


def exposed(chapter):
    """three exposed stations account for more than half of the loss"""
    cases = chapter.hidden["real gusts"].scores(8)
    extra = (cases["(d), poor map"].twcrps - cases["local"].twcrps).sum(["init_time", "lead"])
    worst = extra.sortby(-extra)[:3]
    assert worst.sum() > extra.sum() / 2
    assert set(worst["name"].values) == {"Brocken", "Feldberg/Schwarzwald", "Arkona"}


def regression(chapter):
    """to about one and a half, and at hidden stations to about 1. Both intervals include 1"""
    here, hidden, *_ = chapter.mended.ratio.xs("regression", level=1)
    assert [here.mean, hidden.mean] == pytest.approx([1.5, 1], abs=0.15)
    assert all(ratio.low < 1 < ratio.high for ratio in [here, hidden])


def at_no_cost(chapter):
    """still gives it in four cases of five, and it beats the paper by the twCRPS too"""
    for source in ["real gusts", "real gusts, hidden"]:
        p = chapter.paired[source].scores(8)["regression"].probability
        assert float((p < 0.01).sum() / p.count()) == pytest.approx(0.8, abs=0.04)
        assert chapter.mended.skill[f"{source}, force 8", "regression"].low > 0


def simulated_regression(chapter):
    """the two methods fare alike, and neither clearly breaks its promise"""
    rows = chapter.mended.iloc[4:]
    ratios = (rows.observed / rows.expected).to_numpy()
    assert ratios[1::2] == pytest.approx(ratios[::2], rel=0.35)
    assert not any(ratio.low > 1 or ratio.high < 1 for ratio in rows.ratio)


def not_everywhere(chapter):
    """At the simulation's hidden stations, we cannot tell it from kriging by the twCRPS"""
    skill = chapter.mended.skill["simulated, hidden, force 6", "regression"]
    assert skill.low < 0 < skill.high


def wild_reports(chapter):
    """four above 60 m/s, all at one station and all before 2006"""
    wild = chapter.datasets.rea6_gusts().obs > 60
    assert wild.sum() == wild.loc[:"2005", :, "05426"].sum() == 4


def unswayed(chapter):
    """The logistic's skill hardly changes"""
    assert np.allclose(*chapter.leads.values(), atol=0.15)


def early_years(chapter):
    """in these years the logistic and the gamma cannot be told apart"""
    assert all(gamma.low < 0 < gamma.high for _, gamma in chapter.leads.values())


def bills(chapter):
    """the logistic beats the climatology, and the normal loses to it. The regression halves the
    logistic's bill"""
    cheap, dear = chapter.bill[5], chapter.bill[500]
    assert cheap[chapter.LOGISTIC] < cheap["climatology"] < cheap[chapter.NORMAL]
    assert cheap["regression"] / cheap[chapter.LOGISTIC] == pytest.approx(0.5, abs=0.06)
    assert np.ptp(dear[list(chapter.FAMILIES)]) < 0.01 * dear.min()


def widening(chapter):
    """Gales gain more than any change of family gave, and the forecast as a whole gets worse"""
    assert chapter.widening["all winds"].high < 0 < 1 < chapter.widening["gales"].low
