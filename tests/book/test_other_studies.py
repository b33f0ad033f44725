"""The study chapters run, unedited, on the small study and on a reader's file."""

import re

import pytest

import wind_lib as wl
from tools.notebooks.chapters import chapters, data_sets, execute, source
from wind_kit.datasets import simulate_study

pytestmark = pytest.mark.slow

CAPTION = r"\*\*((Figure|Table) \S+ )?"
NAME = "<b>*Mast* $x^$"
STUDY_CHAPTERS = [
    pytest.param(name, marks=pytest.mark.real_data(*data_sets(name)))
    for name in chapters()
    if any("load_study()" in cell.source for cell in source(name).cells)
]


@pytest.fixture(scope="module")
def readers_file(tmp_path_factory):
    """Other stations, in New Zealand; another year, lead time and ensemble; no mean wind."""
    data = simulate_study(seed=7, stations=21, start="2019-03-01", end="2019-06-20", leads=(12,))
    data = data.isel(station=slice(3, None), member=slice(0, None, 3))
    data = data.drop_vars(["mean_wind", "elevation"]).assign_coords(
        station=[f"{number:05d}" for number in range(18)],
        name=("station", [f"{NAME} {number}" for number in range(18)]),
        lat=("station", data.lat.values - 92),
        lon=("station", (data.lon.values + 168 + 180) % 360 - 180),  # across the date line
    )
    path = tmp_path_factory.mktemp("study") / "mine.csv"
    wl.write(data.drop_attrs(), path)  # a reader's file does not say that it is simulated
    return path


def prose(chapter, study, origin):
    notebook = execute(chapter, WIND_LIB_STUDY=str(study), WIND_LIB_JOBS="1")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    text = "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    assert "nan" not in text.replace("%", " ").split()
    assert text.count("This is not the default study") == 1
    printed = "".join(output.get("text", "") for output in outputs)  # the primer prints its origin
    caption = f"{CAPTION}({origin}|Real data and {origin.lower()})"
    assert re.search(caption, text) or f"({origin}" in printed
    return text


# The rivals take a minute on any study, so they get only the reader's file, which asks more.
@pytest.mark.parametrize(
    "chapter", [each for each in STUDY_CHAPTERS if "rivals" not in each.values]
)
def test_on_the_small_study(chapter):
    assert "Your data" not in prose(chapter, "small", "Simulated")


@pytest.mark.parametrize("chapter", STUDY_CHAPTERS)
def test_on_a_readers_file(chapter, readers_file):
    text = prose(chapter, readers_file, "Your data")
    assert NAME not in text  # it appears only with its markup escaped
