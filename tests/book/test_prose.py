"""The guards of the commentary quote it, and can fail. nbval runs them after each chapter."""

import shutil
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tools.notebooks.chapters import ROOT, chapters, source
from tools.notebooks.prose import GUARDS, quotes

GUARD_FILE = '''
def calm(chapter):
    """The wind is light"""
    assert chapter.speed < 5


def gale(chapter):
    """It blows a gale"""
    assert chapter.speed > 17
'''


def test_all_guards_belong_to_a_chapter():
    assert {path.stem for path in GUARDS.glob("[a-z]*.py")} <= set(chapters())


@pytest.mark.parametrize("chapter", [name for name in chapters() if quotes(name)])
def test_each_guard_quotes_its_chapter(chapter):
    text = " ".join(" ".join(cell.source for cell in source(chapter).cells).split())
    assert not {name: q for name, q in quotes(chapter).items() if not q or q not in text}


@pytest.mark.slow
def test_a_false_statement_fails_the_notebook(tmp_path):
    for folder in ("tests/prose", "tests/book"):
        (tmp_path / folder).mkdir(parents=True)
    plugins = ["conftest.py", "tests/chapters_plugin.py"]
    for name in [*plugins, "pyproject.toml", "tests/book/sanitize.cfg"]:
        shutil.copy(ROOT / name, tmp_path / name)
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    (tmp_path / "tests/prose/breeze.py").write_text(GUARD_FILE)
    nbformat.write(new_notebook(cells=[new_code_cell("speed = 3")]), tmp_path / "breeze.ipynb")
    command = [sys.executable, "-m", "pytest", "breeze.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed, 2 passed" in done.stdout
    assert 'No longer true (1):\n  breeze: "It blows a gale"' in done.stdout
