import numpy as np
import pandas as pd
import pytest

from wind_book.published import paper_table_1
from wind_lib.screening import screen


def bias(chapter):
    """slightly too windy at many lowland stations, and over 4 m/s too calm on the summit"""
    bias = chapter.bias
    assert ((bias > 0) & (bias < 1.5) & (bias.elevation < 300)).sum() > 20
    assert bias.min() < -4
    assert bias.sortby(bias)["name"][0] == "Brocken"


def local_gain(chapter):
    """by over a third. But most of that comes from issuing a distribution at all. Against the
    strongest simple rival, the height regression, the gain is about 7%"""
    crps = chapter.summary.crps
    assert crps.local < 2 / 3 * crps.raw
    assert crps.raw - crps["constant spread"] > (crps.raw - crps.local) / 2
    assert crps.drop("local").idxmin() == "height regression"
    assert round(100 * (1 - crps.local / crps["height regression"])) == 7


def coverage(chapter):
    """cover a little less than they promise"""
    assert 0.87 < chapter.summary.coverage.local < 0.895


def windows(chapter):
    """Thirty days are too few. The estimate also favours 70 over 120, but its interval includes
    zero"""
    short, long = chapter.over_window.values()
    assert short.low > 0
    assert long.low < 0 < long.mean


def good_map(chapter):
    """has the paper's order, and model (d) comes within 2% of the local fit"""
    crps = chapter.crps["good map"]
    assert crps.b == pytest.approx(crps.a, rel=0.005)
    assert crps.local < crps.d < min(crps.c, 1.02 * crps.local)
    assert crps.local == pytest.approx(chapter.summary.crps.local)  # the same cases


def steps(chapter):
    """Scaling by the mean wind is a clear gain. The interval for (d) over (c) ends near zero"""
    assert chapter.gains["good map"]["(c) over (a)"].low > 5
    for gain in chapter.gains.loc["(d) over (c)"]:
        assert min(abs(gain.low), abs(gain.high)) < 0.1


def poor_map(chapter):
    """most of the gain is gone, and (d) scores 6% worse than the height regression"""
    saved = chapter.crps.loc["a"] - chapter.crps.loc["d"]
    assert saved["poor map"] < saved["good map"] / 4
    assert round(chapter.gains["poor map"]["(d) over height regression"].mean) == -6


def by_station(chapter):
    """kriging beats the station's own fit at about half of the stations"""
    assert (chapter.loss["good map"] < 0).mean() == pytest.approx(0.5, abs=0.1)


def a_few(chapter):
    """a few summits and coastal stations lose a great deal"""
    lost = chapter.loss["poor map"]
    worst = lost[lost > 0.7]
    assert 3 <= worst.size <= 10
    assert ((worst.elevation > 800) | (worst.lat > 53.5)).all()


def summits(chapter):
    """(d) ties with it there, and falls behind it at the ordinary stations"""
    ordinary, summits = (row for _, row in chapter.by_height.iterrows())
    assert summits.regional == pytest.approx(summits.d, rel=0.01)
    assert summits.regional > 1.3 * summits.local
    assert ordinary.d > 1.03 * ordinary.regional


def errors(chapter):
    """four gusts above 60 m/s, on days when the model has less than 16 m/s. They stay in the data,
    but `wl.calibrate` passes over three of them as too far above the forecast"""
    wild = chapter.gusts.obs > 60
    assert wild.sum() == 4
    assert chapter.gusts.ensemble.where(wild).max() < 16
    screened, _ = screen(chapter.gusts, chapter.gusts.ensemble.values[..., 0])
    assert screened.where(wild).count() == 1


def too_wide(chapter):
    """covers about 92% of the gusts, and at many stations more than 95%"""
    for cases in chapter.scores.values():
        assert float(cases["d"].covered.mean()) == pytest.approx(0.92, abs=0.01)
        assert (cases["d"].covered.mean(["init_time", "lead"]) > 0.95).sum() >= 15


def cross_term(chapter):
    """is far from zero. With the good map it cancels nearly all of"""
    terms = chapter.terms
    assert np.allclose(terms[["e²", "k²", "2ek"]].sum(axis=1), terms["their sum"])
    assert (terms["correlation of e and k"] < -0.2).all()
    assert (terms["forecast variance"] > terms["their sum"]).all()
    assert -terms["2ek"]["good map"] == pytest.approx(terms["k²"]["good map"], rel=0.1)


def one_share(chapter):
    """one share of about a half brings more stations into the band, while the CRPS
    hardly notices"""
    for kind in chapter.hidden:
        before, after, _ = chapter.remedies.loc[kind].itertuples(index=False)
        assert 0.35 < after[0] < 0.65
        assert after[2] > before[2] + 4
        assert abs(after[4].mean) < 0.2


def price(chapter):
    """The 99% quantile was already passed too often, and now it is passed more often still"""
    for kind in chapter.hidden:
        before, after, _ = chapter.remedies.loc[kind, "above the 99% quantile (%)"]
        assert 1.3 < before < after - 0.25


def varying(chapter):
    """lessens that price with the good map, and removes it with the poor one"""
    good, poor = (chapter.remedies.loc[k, "above the 99% quantile (%)"] for k in chapter.hidden)
    assert good["the paper"] < good["by rise and speed"] < good["one share"]
    assert poor["by rise and speed"] < poor["the paper"]


def where(chapter):
    """It narrows the forecasts on quiet days in the lowlands, and widens them in strong winds and,
    with the poor map, on the summits. Only then does the CRPS clearly gain"""
    for kind in chapter.hidden:
        constant, _, speed = chapter.fitted[kind, "by rise and speed"]
        assert constant < 0 < constant + speed * np.log(18 / 8)
        _, one, varying = chapter.remedies.loc[kind, "gain in CRPS (%)"]
        assert one.low < 0 < varying.low
    assert chapter.fitted["poor map", "by rise and speed"][:2].sum() > 0


def second_step(chapter):
    """a fifth of the raw score, and step 2 about 0.02 m/s more. That is more than the 0.001 to
    0.005 m/s of the logistic in the paper's Table 1"""
    for row in chapter.tested.values():
        assert 1 - row["step 1"] / row["raw"] == pytest.approx(0.2, abs=0.02)
        assert round(row["step 1"] - row["both steps"], 2) == 0.02
    printed = paper_table_1().pivot(index=["family", "lead", "window"], columns="model").crps
    gain = (printed.simplified - printed.full)["truncated-logistic"]
    assert [gain.min(), gain.max()] == pytest.approx([0.001, 0.005])


def improver(chapter):
    """agree on the mean, and we reach a slightly lower score"""
    theirs, ours = (row for _, row in chapter.minima.iterrows())
    assert np.allclose(ours[["a", "b"]], theirs[["a", "b"]], atol=0.005)
    assert 0.99 < ours["CRPS (m/s)"] / theirs["CRPS (m/s)"] < 1
    assert theirs.c < 1e-3 < ours.c


def outlier(chapter):
    """The minimum-CRPS spread hardly moves, and the least-squares one triples"""
    spreads = pd.DataFrame(chapter.spreads)
    assert list(spreads.spoilt / spreads.clean) == pytest.approx([1, 3], rel=0.1)


def noise(chapter):
    """Lines from twelve years leave most of the cross term, so the window is not its main cause.
    Smoothing removes most of it"""
    fixed, smoothed = chapter.cross.values()
    assert fixed < 0.75 * chapter.terms["2ek"]["good map"] < 0
    assert abs(smoothed) < abs(fixed) / 4


def heights(chapter):
    """lower the score by a few per cent, and leave it well above that of the good map"""
    good = chapter.scores["good map"]["c"].crps.sel(init_time=chapter.local.init_time).mean()
    assert 1.03 * good < chapter.with_heights < 0.98 * chapter.without
