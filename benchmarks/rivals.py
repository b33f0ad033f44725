"""What each entry of the chapter on the rivals costs, on the real gusts at stations."""

import ast
import warnings
from functools import partial
from typing import Any

import pandas as pd

from tools.notebooks.chapters import NOTEBOOKS
from wind_book.evidence import TUNING_YEARS
from wind_book.labs.earlier import DEFINITIONS
from wind_book.league import boost
from wind_kit.datasets import rea6_gusts
from wind_lib import DataWarning, calibrate, train
from wind_lib.errors import DataUnavailable

from .timing import Row, duration, timed

START = pd.Timestamp("2013")


def definitions() -> dict[str, Any]:
    """Return the chapter's functions and settings, without running its computations."""
    path, found = NOTEBOOKS / "rivals.py", {"__name__": __name__}
    body = [
        node
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, DEFINITIONS) or ast.unparse(node).startswith(("LEVELS =", "RIVALS ="))
    ]
    exec(compile(ast.Module(body, []), path, "exec"), found)
    return found


def measure() -> list[Row]:
    """Return the time to train up to 2012 and to forecast the later years."""
    try:
        gusts, chapter = rea6_gusts(), definitions()
    except DataUnavailable:
        return [("the rivals", "not measured", "", "the gusts could not be downloaded")]
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        seconds, cases = timed(lambda: chapter["prepare"](chapter["screened"](gusts), START), 2)
        works = {name: partial(rival[0], *cases[:2]) for name, rival in chapter["RIVALS"].items()}
        works |= {
            "the paper": partial(calibrate, gusts, simplified=True, start=START),
            "our regression": lambda: train(gusts, TUNING_YEARS.stop).predict(gusts, START),
            "boosted trees": partial(boost, gusts, TUNING_YEARS),
        }
        times = {name: timed(work, 2)[0] for name, work in works.items()}
    times = {"preparing the six rivals' cases": seconds} | times
    return [(name, duration(seconds), "", "") for name, seconds in times.items()]
