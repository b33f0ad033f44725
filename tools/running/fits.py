"""The long computations that chapters share. ``python -m tools.running.fits NAME`` caches one.

The list only keeps the cores busy: a chapter computes whatever it does not find in the cache.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from wind_book import cached, gusts_left_out, load_study
from wind_book.evidence import REPORTED_YEARS
from wind_book.gusts import gusts_regional
from wind_book.league import gusts_boosted
from wind_book.memory import study_remembered
from wind_book.regressed import gusts_regressed
from wind_kit.datasets import rea6_gusts
from wind_lib import calibrate
from wind_lib.distributions import FAMILIES


class Fit(NamedTuple):
    """A computation, its rough seconds on one core, and the real data set that it needs."""

    work: Callable[[], object]
    seconds: float
    data_set: str | None = None


def _windows(family: str) -> None:
    study = load_study()
    for window in study.windows:
        study.forecast(family, window, every=1 if window == study.window else 4)


def _gusts_as_in_the_paper() -> None:
    for family in FAMILIES:
        cached(calibrate, rea6_gusts(), family, simplified=True)
    gusts_regional()
    gusts_left_out("model", REPORTED_YEARS)


FITS = {
    "leaving stations out": Fit(lambda: load_study().left_out(), 80),
    **{f"Table 1, {family}": Fit(partial(_windows, family), 20) for family in FAMILIES},
    "calibrating and kriging the gusts": Fit(_gusts_as_in_the_paper, 25, "rea6-gusts"),
    "regressing the gusts": Fit(partial(gusts_regressed, hidden=True), 12, "rea6-gusts"),
    "boosting the gusts": Fit(gusts_boosted, 12, "rea6-gusts"),
    "a long memory": Fit(lambda: study_remembered(load_study()), 10),
}

if __name__ == "__main__":
    FITS[sys.argv[1]].work()
