import wind_lib as wl


def sizes(chapter):
    """60 stations and 20 members, and `first` is 365, the index of 1 January 2012"""
    assert chapter.network.f.shape == (365 + 91, 60, 20)
    assert chapter.FIRST == 365
    assert str(chapter.network.dates[chapter.FIRST]) == "2012-01-01"


def leak(chapter):
    """Why is `debiased` not ranked?"""
    assert chapter.faults == {"debiased": chapter.RULES[-1]}


def gain(chapter):
    """it saves between 1% and 2% of the paper's CRPS"""
    assert 0.01 < wl.league(chapter.scores).skill["this notebook"] < 0.02


def longer_memory(chapter):
    """cannot be told from the longer memory"""
    ours = wl.league(chapter.scores, "a longer memory").loc["this notebook"]
    assert ours.skill_low < 0 < ours.skill_high
    assert ours.p_value > 0.05


def other_networks(chapter):
    """ours is ahead on each of five more networks"""
    assert len(chapter.skills) == 5
    assert min(chapter.skills) > 0
