import numpy as np


def the_logistic_leads(chapter):
    """The truncated logistic keeps its lead in Table 17.1, but no family is as much as 1% behind"""
    for gains in chapter.family_gains.values():
        others = gains.drop("truncated-logistic")
        assert (others.skill_high < 0).all()
        assert (others.skill > -1).all()


def the_log_normal(chapter):
    """The log-normal has the fewest observations above its 99% quantile, and the poorest coverage.
    On the gusts even it is exceeded twice as often as it should be"""
    for rows in chapter.family_rows.values():
        assert rows["above 99% (%)"].idxmin() == rows["coverage (%)"].idxmin() == "log-normal"
    assert round(chapter.family_rows["real gusts"]["above 99% (%)"].min()) == 2


def the_far_tail(chapter):
    """Far out its tail comes down to the logistic's"""
    speeds = [16, 22, 25]
    ratio = chapter.LogNormal(10, 2).sf(speeds) / chapter.wl.TruncatedLogistic(10, 2).sf(speeds)
    assert ratio[0] > 1.5 > ratio[1] > 1 > ratio[2]


def censoring(chapter):
    """Censoring loses more in the simulation than on the gusts, which are never near a calm"""
    real, simulated = (gains.skill["censored-logistic"] for gains in chapter.family_gains.values())
    assert simulated < real < 0
    assert (chapter.gusts.obs < 1).mean() < 1e-3


def a_range_gains_nothing(chapter):
    """The exponential scores a little worse than model (a), and we cannot tell the Matérn"""
    gains = chapter.variogram_gains
    assert -0.5 < gains.skill["exponential"] < gains.skill_high["exponential"] < 0
    assert gains.skill_low["Matérn"] < 0 < gains.skill_high["Matérn"]


def the_ranges(chapter):
    """the exponential's range is longer than Germany, and often it stops at our bound"""
    reaches = np.array(chapter.reaches["real gusts", "exponential"])
    assert np.median(reaches) > 900
    assert np.mean(reaches > 4900) > 0.3


def the_simulated_ranges(chapter):
    """In the simulation the ranges are shorter, and so are the Matérn's"""
    longest, *others = map(np.median, chapter.reaches.values())
    assert max(others) < longest / 2


def groups(chapter):
    """neither four weights nor equal weights can be told from twenty. All three are within a third
    of a per cent"""
    gains = chapter.group_gains
    for name in chapter.labels:
        assert gains.skill_low[name] < 0 < gains.skill_high[name]
    assert np.ptp(gains.skill) < 1 / 3


def the_season(chapter):
    """The season gains about half a per cent in Table 17.4, with an interval that ends near zero"""
    gain, low, _ = chapter.season_gains.loc["with the season"]
    assert 0.3 < gain < 0.7
    assert abs(low) < 0.15


def no_idea_gains_much(chapter):
    """None of our four ideas moves the CRPS by 1%"""
    tables = chapter.variogram_gains, chapter.group_gains, chapter.season_gains
    assert all(gains.skill.abs().max() < 1 for gains in (*chapter.family_gains.values(), *tables))


def few_stations(chapter):
    """The interval is several times as wide as before, and holds zero"""
    _, low, high = chapter.few_gains.loc["equal weights"]
    assert low < 0 < high
    assert high - low > 3 * np.ptp(chapter.group_gains.loc["equal weights"])
