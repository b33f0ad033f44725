"""Rules for every test, doctest and notebook: no network, no luck, and no silent skips."""

import os
from collections.abc import Generator
from functools import cache

import pytest
from hypothesis import settings

from tools.notebooks.chapters import NOTEBOOKS, data_sets, why_unavailable

pytest_plugins = ["tests.chapters_plugin"]
collect_ignore_glob = ["notebooks/*.py"]  # looking for doctests would execute them

os.environ |= {"WIND_LIB_OFFLINE": "1", "WIND_LIB_QUIET": "1", "MPLBACKEND": "agg"}
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests already keep every core busy
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("WIND_LIB_JOBS", "1")
os.environ.pop("WIND_LIB_STUDY", None)  # the stored outputs belong to the full study
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add the option with which CI makes sure that everything ran."""
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Mark notebooks and browsers as slow, and skip what needs real data that are not here."""
    needs, why_not = cache(data_sets), cache(why_unavailable)  # read and checksum each file once
    for item in items:
        names = [name for mark in item.iter_markers("real_data") for name in mark.args]
        if item.path.parent == NOTEBOOKS or "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)
        if item.path.parent == NOTEBOOKS:
            names += needs(item.path.stem)
        if names:  # real records have their wild reports and breaks
            item.add_marker(pytest.mark.filterwarnings("ignore:passed over", "ignore:followed a"))
        for reason in filter(None, map(why_not, names)):
            item.add_marker(pytest.mark.skip(reason=reason))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Turn a skip into a failure under ``--no-skips``."""
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped under --no-skips: {report.longrepr}"
    return report
