"""A chapter can be inserted: the template passes, and `make renumber` mends all the rest."""

import os
import shutil
import subprocess
import sys
from unittest.mock import MagicMock

import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

from tools.notebooks.chapters import PACKAGES, ROOT, numbers
from tools.notebooks.numbering import _arguments, _mentions, labels
from tools.site import sphinx_book

RIGHT = {("Figure", "3.1"): "3.2", ("Figure", "3.2"): "3.1", ("Table", "3.1"): "4.1"}
RIGHT |= {("Equation", "3.1"): "10.1"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Figures 3.1 and 3.2, Table 3.1.", "Figures 3.2 and 3.1, Table 4.1."),
        ("# see equation\n# (3.1)", "# see equation\n# (10.1)"),
        (r"\tag{3.1}", r"\tag{10.1}"),
        ("[chapter 77](tour.ipynb)", f"[chapter {numbers()['tour']}](tour.ipynb)"),
        *[
            (text, text)
            for text in ["the paper's Figure 3", "Section 3.1", "3.1 m/s", "Figure 3.10"]
        ],
    ],
)
def test_mentions(old, new):
    assert _mentions(old, RIGHT) == new


def test_a_figure_and_a_table_of_one_number_part():
    code = 'show(number="{}"), show(number="{}"), report("{}")'
    assert _arguments(code.format(3.1, 3.2, 3.1), RIGHT) == code.format(3.2, 3.1, 4.1)


def test_the_right_number_follows_from_the_place():
    notebook = new_notebook(cells=[new_markdown_cell(r"$$ \tag{3.2} $$ $$ \tag{3.1} $$")])
    assert labels(notebook, "4") == [(("Equation", "3.2"), "4.1"), (("Equation", "3.1"), "4.2")]


def test_the_build_warns_of_a_wrong_number_which_stops_it(monkeypatch):
    app, logger = MagicMock(), MagicMock()
    monkeypatch.setattr(sphinx_book, "getLogger", lambda _: logger)
    text = (ROOT / "notebooks/tour.ipynb").read_text("utf-8")
    sphinx_book._prepare_chapter(app, "notebooks/tour", [text])
    logger.warning.assert_not_called()
    sphinx_book._prepare_chapter(app, "notebooks/appendix_gamma", [text])
    assert "Figure 1.1 should be A.1" in logger.warning.call_args[0][0]


@pytest.mark.slow
def test_the_template_can_be_inserted_as_chapter_2(tmp_path):
    skipped = shutil.ignore_patterns("_build", "__pycache__")
    for part in {"tools", *PACKAGES[:2], "book", "data", "notebooks", "tests/book", "tests/prose"}:
        shutil.copytree(ROOT / part, tmp_path / part, ignore=skipped)
    for name in ["README.md", "conftest.py", "tests/chapters_plugin.py", "pyproject.toml"]:
        shutil.copy(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "notebooks/template/chapter.py", tmp_path / "notebooks/inserted.py")
    shutil.copy(ROOT / "notebooks/template/guards.py", tmp_path / "tests/prose/inserted.py")
    contents, tour = tmp_path / "book/_toc.yml", "      - file: notebooks/tour\n"
    contents.write_text(contents.read_text().replace(tour, tour + tour.replace("tour", "inserted")))

    def run(command):
        variables = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{tmp_path / 'book'}"}
        line = [sys.executable, "-m", *command.split()]
        done = subprocess.run(line, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    run("tools.book refresh inserted")
    run("tools.book renumber")
    assert "Figure 2.1 shows" in (tmp_path / "notebooks/inserted.py").read_text("utf-8")
    files = " ".join(f"tests/book/test_{name}.py" for name in ["conventions", "notebooks", "prose"])
    run(f"pytest {files} --deselect tests/book/test_prose.py::test_a_false_statement")
