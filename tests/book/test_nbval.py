"""The notebook tests can fail: a changed library is caught, even if only a figure shows it."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from tools.notebooks.chapters import PACKAGES, ROOT

CELL = """
import matplotlib.pyplot as plt
import wind_lib as wl
from wind_book import THEORY, show

figure, axes = plt.subplots()
axes.plot(wl.TruncatedLogistic(5, 2).crps(range(12)))
show(figure, THEORY, "The CRPS.", alt="A valley.", number="1.1")
"""
FAULT = "\nTruncatedLogistic.scale_per_sigma = 1.0\n"  # mistakes sigma for the logistic's scale


@pytest.mark.slow
def test_nbval_fails_when_a_library_result_changes(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
    nbformat.write(NotebookClient(notebook).execute(), tmp_path / "chapter.ipynb")
    for folder in [*PACKAGES, "data", "tools"]:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "tests" / "book").mkdir(parents=True)
    plugins = ["conftest.py", "tests/chapters_plugin.py"]
    for settings in [*plugins, "pyproject.toml", "tests/book/sanitize.cfg"]:
        shutil.copy(ROOT / settings, tmp_path / settings)

    def nbval():
        command = [sys.executable, "-m", "pytest", "chapter.ipynb"]
        variables = os.environ | {"PYTHONPATH": str(tmp_path), "PYTEST_ADDOPTS": ""}
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)

    sound = nbval()
    assert sound.returncode == 0, sound.stdout
    with (tmp_path / "wind_lib" / "distributions" / "__init__.py").open("a") as library:
        library.write(FAULT)
    faulty = nbval()
    assert faulty.returncode == 1
    assert re.search(
        r"Moved \(1\):\n +-[\d.]+% [\d.]+ → [\d.]+ +chapter, Figure 1.1: ", faulty.stdout
    )
