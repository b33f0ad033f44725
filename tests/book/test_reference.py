"""The reference pages and the layout of the library say what is so."""

import ast
import re
import subprocess
import sys
from importlib import import_module

import pytest

from tools.chapters import ROOT, stored
from wind_lib import Flag

REFERENCE = ROOT / "book" / "reference"
LIBRARY_PAGE = (ROOT / "book" / "manual" / "library.md").read_text("utf-8")
OUTER_PARTS = {"book", "cli", "labs", "plots"}
CORE = ["distributions", "emos", "kriging", "geometry", "scores"]


def imported_by(path):
    """Yield the top-level package of each import, or the part of wind_lib for a relative one."""
    package = path.relative_to(ROOT / "wind_lib").parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            yield (*above, (node.module or node.names[0].name).split(".")[0])[0]


def test_the_numerical_core_needs_only_numpy_and_scipy():
    allowed = {*CORE, "_arrays", "errors", "numpy", "scipy", *sys.stdlib_module_names}
    for part in CORE:
        for path in [*ROOT.glob(f"wind_lib/{part}.py"), *ROOT.glob(f"wind_lib/{part}/*.py")]:
            assert set(imported_by(path)) <= allowed, path.name


def test_nothing_below_imports_an_outer_part():
    for path in (ROOT / "wind_lib").rglob("*.py"):
        part = path.relative_to(ROOT / "wind_lib").parts[0].removesuffix(".py")
        if part not in {*OUTER_PARTS, "__main__"}:
            assert not OUTER_PARTS & set(imported_by(path)), path


@pytest.mark.parametrize("part", ["", ".emos", ".kriging", ".io", ".datasets", ".plots"])
def test_the_reference_lists_every_public_name(part):
    listed = (REFERENCE / "api.md").read_text("utf-8")
    names = [name for name in import_module(f"wind_lib{part}").__all__ if name != "__version__"]
    assert not [name for name in names if not re.search(rf"wind_lib[\w.]*\.{name}\b", listed)]


def test_the_index_of_equations_names_tests_that_exist():
    named = re.findall(r"`(tests/\S+\.py)`", (REFERENCE / "equations.md").read_text("utf-8"))
    assert len(named) > 10
    assert not [path for path in named if not (ROOT / path).exists()]


@pytest.mark.slow
def test_the_examples_of_the_manual_run(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", LIBRARY_PAGE, re.S)
    command = [sys.executable, "-W", "error", "-c", "\n".join(blocks)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "farm.csv").exists()


def test_the_manual_lists_every_flag():
    rows = re.findall(r"\| (\d) \| `([a-z-]+)`", LIBRARY_PAGE)
    assert rows == [(str(flag.value), flag.label) for flag in Flag]


def test_the_readme_quotes_the_books_gains():
    row = r"\| ([\d.]+)% (\(.*?\)) "
    quoted = re.findall(row, (ROOT / "README.md").read_text("utf-8"))
    assert len(quoted) == 8
    scorecard = str(stored("scorecard").cells)
    assert all(f"<td>{gain} {interval}</td>" in scorecard for gain, interval in quoted)


def test_the_readme_quotes_the_books_scores():
    quoted = re.findall(r"\| (\d\.\d{3}) \|", (ROOT / "README.md").read_text("utf-8"))
    cells = stored("real_data").cells
    shown = [o.get("data", {}).get("text/html", "") for c in cells for o in c.get("outputs", [])]
    assert len(quoted) == 6
    assert all(f"<td>{score}</td>" in "".join(shown) for score in quoted)
