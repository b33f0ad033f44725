"""`make book`, `make diff` and `make refresh`, on a book of three tiny chapters."""

import os
import shutil
import signal
import subprocess
import sys
import time

import jupytext
import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools.notebooks.chapters import PACKAGES, ROOT, save

KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
CONFIG = """\
only_build_toc_files: true
execute: {execute_notebooks: "off"}
"""
CONTENTS = """\
format: jb-book
root: book/index
parts:
  - chapters: [{file: notebooks/same}, {file: notebooks/other}, {file: notebooks/gusts}]
"""
MOVED = "-33.3% 3 → 2           other, The mean"
LOG = "print('{}', file=open('../ran', 'a'), flush=True)\n"


def chapter(code, printed, **metadata):
    cell = new_code_cell(code, outputs=[new_output("stream", text=f"{printed}\n")])
    cell.execution_count = 1
    cells = [new_markdown_cell("# Wind\n\n## The mean"), cell]
    return new_notebook(cells=cells, metadata=KERNEL | metadata)


class Clone:
    def __init__(self, folder):
        self.folder, self.index = folder, folder / "book/_build/html/index.html"
        for part in ["tools", *PACKAGES, "data"]:
            shutil.copytree(ROOT / part, folder / part)
        (folder / "tests/book").mkdir(parents=True)
        shutil.copy(ROOT / "tests/book/sanitize.cfg", folder / "tests/book")
        (folder / "book/_config.yml").write_text(CONFIG)
        (folder / "book/_toc.yml").write_text(CONTENTS)
        (folder / "book/index.md").write_text("# Wind\n")
        for name, printed in [("same", 2), ("other", 3), ("gusts", 2)]:
            needs = {"real_data": ["rea6-gusts"]} if name == "gusts" else {}
            save(chapter(LOG.format(name) + "print(1 + 1)", printed, **needs), self.pair(name))
            self.edit(name, "print(1 + 1)", **needs)

    def pair(self, name):
        return self.folder / "notebooks" / f"{name}.ipynb"

    def edit(self, name, code, **metadata):
        notebook = chapter(LOG.format(name) + code, "", **metadata)
        notebook.metadata.jupytext = {"notebook_metadata_filter": "kernelspec,real_data"}
        jupytext.write(notebook, self.pair(name).with_suffix(".py"), fmt="py:percent")

    def mend_typo(self, name):
        path = self.pair(name).with_suffix(".py")
        path.write_text(path.read_text().replace("The mean", "The average"))

    def start(self, command="build"):
        (self.folder / "ran").write_text("")
        empty = dict.fromkeys(["WIND_LIB_DATA", "WIND_LIB_CACHE"], str(self.folder / "empty"))
        packages = os.pathsep.join([str(self.folder), str(self.folder / "book")])
        variables = os.environ | empty | {"PYTHONPATH": packages, "WIND_LIB_JOBS": "1"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        line = [sys.executable, "-m", "tools.book", *command.split()]
        return subprocess.Popen(line, cwd=self.folder, env=variables, **pipes)

    def run(self, command="build", status=0):
        process = self.start(command)
        said, _ = process.communicate()
        assert process.returncode == status, said
        return said

    @property
    def ran(self):
        return (self.folder / "ran").read_text().split()


@pytest.fixture(scope="module")
def first_build(tmp_path_factory):
    clone = Clone(tmp_path_factory.mktemp("clone"))
    clone.said = clone.run()
    return clone


@pytest.fixture
def clone(first_build, tmp_path):
    """A copy of the clone after its first build."""
    clone = object.__new__(Clone)
    clone.folder = shutil.copytree(first_build.folder, tmp_path / "clone")
    clone.index = clone.folder / "book/_build/html/index.html"
    return clone


@pytest.mark.slow
def test_the_first_build_gives_a_book_first_and_a_report_last(first_build):
    said = first_build.said
    assert said.splitlines()[0].endswith(first_build.index.as_uri())
    assert "Reproduced their stored results: 1 of 2\nLacked their data: gusts\n" in said
    assert MOVED in said
    assert first_build.ran == ["same", "other"]


@pytest.mark.slow
def test_only_what_changed_is_done_again(clone):
    rendered = clone.index.stat().st_mtime_ns
    assert MOVED in clone.run()
    assert (clone.ran, clone.index.stat().st_mtime_ns) == ([], rendered)
    clone.edit("other", "print(1 + 2)")
    assert "not stored yet: other" in clone.run()
    assert clone.ran == ["other"]
    assert clone.index.stat().st_mtime_ns != rendered


@pytest.mark.slow
def test_results_that_show_what_is_stored_are_not_rendered_again(clone):
    book = clone.folder / "book"
    (book / "_toc.yml").write_text(CONTENTS.replace(", {file: notebooks/gusts}", ""))
    for side in (".py", ".ipynb"):
        clone.pair("gusts").with_suffix(side).unlink()
    picture = """
import base64, io, os, PIL.Image
file, shade = io.BytesIO(), 100 + os.path.exists('../elsewhere')
PIL.Image.new('L', (9, 9), shade).save(file, 'png')
display({'image/png': base64.b64encode(file.getvalue()).decode()}, raw=True)"""
    clone.edit("other", picture)
    clone.run("refresh")
    clone.run("html")
    rendered = clone.index.stat().st_mtime_ns
    (clone.folder / "elsewhere").touch()  # another machine rounds the shade differently
    shutil.rmtree(book / "_build/executed")
    assert "Reproduced their stored results: 2 of 2" in clone.run()
    assert (clone.ran, clone.index.stat().st_mtime_ns) == (["same", "other"], rendered)


@pytest.mark.slow
def test_ctrl_c_leaves_the_book_and_the_finished_chapters_but_no_kernel(clone):
    with (clone.folder / "wind_lib/scores.py").open("a") as library:
        library.write("EDITED = True\n")
    clone.edit("other", "import time; time.sleep(600)")
    process = clone.start()
    while "other" not in clone.ran and process.poll() is None:
        time.sleep(0.1)
    kernels = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    said, _ = process.communicate()
    assert (process.returncode, clone.ran) == (130, ["same", "other"])
    assert "Traceback" not in said
    assert kernels
    _, listed = psutil.wait_procs(kernels, timeout=3)  # some containers never clear dead orphans
    assert {kernel.status() for kernel in listed} <= {psutil.STATUS_ZOMBIE}

    clone.edit("other", "1 / 0")
    assert "notebooks/other.py failed" in clone.run(status=1)
    assert clone.ran == ["other"]
    assert clone.index.exists()


@pytest.mark.slow
def test_diff_stores_nothing_and_recomputes_only_what_is_named_or_touched(clone):
    before = clone.pair("other").read_bytes()
    clone.mend_typo("same")
    assert MOVED in clone.run("diff", status=1)
    assert (clone.ran, clone.pair("other").read_bytes()) == ([], before)
    assert "The average" in (clone.folder / "book/_build/executed/same.ipynb").read_text()
    assert clone.run("diff same").endswith("Reproduced their stored results: 1 of 1\n")
    assert clone.ran == ["same"]


@pytest.mark.slow
def test_diff_goes_on_after_a_chapter_that_fails(clone):
    clone.edit("same", "1 / 0")
    said = clone.run("diff", status=1)
    assert "same: ZeroDivisionError: division by zero" in said
    assert MOVED in said


@pytest.mark.slow
def test_refresh_stores_what_ran_and_fails_while_a_sentence_is_untrue(clone):
    before = clone.pair("same").read_bytes()
    clone.mend_typo("gusts")
    guard = clone.folder / "tests/prose/other.py"
    guard.parent.mkdir()
    guard.write_text('def calm(chapter):\n    """It is calm"""\n    assert False\n')
    said = clone.run("refresh", status=1)
    assert MOVED in said
    assert 'No longer true (1):\n  other: "It is calm"' in said
    assert nbformat.read(clone.pair("other"), 4).cells[1].outputs[0].text == "2\n"
    assert clone.pair("same").read_bytes() == before
    text, code = nbformat.read(clone.pair("gusts"), 4).cells  # it lacks its data
    assert ("The average" in text.source, code.outputs[0].text) == (True, "2\n")
    assert "It is calm" in clone.run("refresh", status=1)
    guard.unlink()
    assert "Stored anew: nothing" in clone.run("refresh")
