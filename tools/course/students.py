"""Copies of the notebooks to hand out: numbered, with an index, and without the solutions."""

import ast
import hashlib
import json
import os
import re
import subprocess
import sys
import tomllib
from contextlib import suppress
from copy import deepcopy
from itertools import count, takewhile
from pathlib import Path
from urllib.parse import quote

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from wind_book.labs.names import bound_by, statements
from wind_lib.errors import InputError

from ..notebooks.chapters import NOTEBOOKS, ROOT, chapters, has_tag, numbers, save, source, stored
from .labs import SECRET, Original, all_labs

FOLDER = ROOT / "book" / "_build" / "students"
OWN_FOLDER = ROOT / "my_labs"  # apart from the build, since it holds somebody's work
INDEX = "00_index.ipynb"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
RELEASED = Path(__file__).with_name("released.txt")  # the digests of copies that recorded none
KEEP = "lab.keep_my_names()  # this cell is ours, and overwrites nothing of yours"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
# Spelt out in the copies, because an older pip takes no extras with a local address.
PLOTS = PROJECT["optional-dependencies"]["plots"]
WELCOME = """\
# Probabilistic wind forecasting

Each notebook runs alone, and reads best in this order. In the labs you write the method of
Scheuerer and Möller (2015) yourself, and a check tells you whether each function is right.
Keep the labs in one folder and under their names: then each can use what you wrote in the
earlier ones.
"""
STORED = "*The figures and tables in this copy come from our solutions, until you run their cells.*"
INSTALL = """\
# This installs the book's library if it is missing, as it is on Colab.
import importlib.util
import subprocess
import sys

address = {address!r}
if not importlib.util.find_spec("wind_lib"):
    if address:
        wanted = [f"git+{{address}}", *{plots!r}]
        subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *wanted], check=True)
        importlib.invalidate_caches()
    else:
        print("The library wind_lib is missing. Ask your teacher for the book's environment.")\
"""


def write_students(names: list[str]) -> Path:
    """Write the notebooks named, or all, to a folder that can be handed out. Return the folder."""
    copies = handout(names)
    for stale in FOLDER.glob("*.ipynb"):
        stale.unlink()
    for name, notebook in copies.items():
        save(notebook, FOLDER / name)
    return FOLDER


def write_own() -> Path:
    """Renew the copies in the folder to work in, but for those that hold work. Return it."""
    copies = handout([])
    for path in OWN_FOLDER.glob("[0-9][0-9]_*.ipynb"):
        if path.name not in copies and _is_untouched(path):  # the chapter has another number now
            path.unlink()
    for name, notebook in copies.items():
        path = OWN_FOLDER / name
        if notebook.metadata.handed_out in _digests(path):
            continue
        if not _is_untouched(path):
            print(f"{name} holds your work, and is out of date. Compare it with corrected/{name}.")
            path = OWN_FOLDER / "corrected" / name
        if _is_untouched(path):
            save(notebook, path)
    return OWN_FOLDER


def open_lab() -> None:
    """Open JupyterLab on the index of the folder to work in."""
    folder = write_own()
    print(f"Your work is saved in {folder}", flush=True)
    options = ["--allow-root", f"--LabApp.default_url=/lab/tree/{INDEX}"]
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=folder) as server:
        while server.poll() is None:
            with suppress(KeyboardInterrupt):  # the server hears it too, and asks whether to stop
                server.wait()
    if server.returncode:
        raise SystemExit(server.returncode)


def handout(names: list[str]) -> dict[str, NotebookNode]:
    """Return the index and the copies, by file names that sort into the reading order."""
    chosen = {name: file_name(name) for name in chapters() if name in (names or chapters())}
    copies = dict(sorted((file, student_copy(name, chosen)) for name, file in chosen.items()))
    for lab in (lab for lab in all_labs().values() if lab.path.parent != NOTEBOOKS):
        notebook = deepcopy(lab.notebook)
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            cell.outputs = []  # they might give a secret away
        copy = _without_solutions(notebook, lab.number, chosen, lab)
        copies[f"L_{lab.path.stem}.ipynb"] = copy
    lists: dict[str, str] = {}
    for file, notebook in copies.items():
        part = "Labs" if file.startswith("L") else "Chapters"
        title = notebook.cells[0].source.partition("\n")[0].removeprefix("# ")
        lists[part] = lists.get(part, f"\n## {part}\n\n") + f"- [{title}]({quote(file)})\n"
    index = new_notebook(cells=[new_markdown_cell(WELCOME + "".join(lists.values()))])
    index.metadata.update(kernelspec=KERNEL, handed_out=_digest(index))
    return {INDEX: index} | copies


def file_name(chapter: str) -> str:
    """Return a name such as ``04_fitting.ipynb`` or ``L3_fitting.ipynb``."""
    number = numbers()[chapter].replace("P", "0")
    words = re.sub(r"^(lab\d|appendix)_", "", chapter)
    return f"{number.zfill(2) if number.isdigit() else number}_{words}.ipynb"


def student_copy(chapter: str, files: dict[str, str]) -> NotebookNode:
    """Return a notebook without its solutions. It may link to the chapters in ``files``.

    The text is that of the .py. The stored outputs come along, up to the first code that differs.
    """
    notebook, number = source(chapter), numbers()[chapter]
    path = NOTEBOOKS / f"{chapter}.py"
    ran = stored(chapter).cells if path.with_suffix(".ipynb").exists() else []
    code = ([cell for cell in cells if cell.cell_type == "code"] for cells in (notebook.cells, ran))
    for cell, old in takewhile(lambda c: c[0].source == c[1].source, zip(*code, strict=False)):
        cell.outputs = old.outputs
    if number.startswith("L"):
        notebook.cells[0].source += f"\n\n{STORED}"
    elif not notebook.cells[0].source.startswith(f"# {number}. "):
        notebook.cells[0].source = notebook.cells[0].source.replace("# ", f"# {number}. ", 1)
    return _without_solutions(notebook, number, files, Original(path) if number[0] == "L" else None)


def _without_solutions(
    notebook: NotebookNode, number: str, files: dict[str, str], lab: Original | None
) -> NotebookNode:
    cells, counter, hidden = [], count(1), {"tags": ["hide-cell"]}
    tasks_to_come = len(lab.tasks) if lab else 0
    for cell in notebook.cells:
        if has_tag(cell, "answer"):
            cells.append(new_code_cell(blank(cell.source)))
            tasks_to_come -= 1
        elif has_tag(cell, "check"):
            cells.append(new_code_cell(cell.source))
        elif lab and has_tag(cell, "trials"):
            cells.append(new_code_cell(lab.with_keys(cell.source), metadata=hidden))
        elif has_tag(cell, "exercise"):
            cell.source = f"### Exercise {number}.{next(counter)}\n\n{cell.source}"
            reply = new_markdown_cell("*Your answer*") if lab else new_code_cell("# Your answer")
            cells += [cell, reply]
        elif not any(has_tag(cell, tag) for tag in SECRET):
            is_closing = lab and not tasks_to_come and cell.cell_type == "code"
            if is_closing and any(map(bound_by, statements(cell.source))):
                cell.source = f"{KEEP}\n{cell.source}"
            cells.append(cell)
    if lab:
        install = INSTALL.format(address="@".join(filter(None, repository())), plots=PLOTS)
        cells.insert(1, new_code_cell(install, metadata=hidden))
    for cell in cells:
        cell.source = _relinked(cell.source, files)  # in code, links stand in `say`
        if cell.cell_type != "code":
            continue
        cell.execution_count = None  # nothing has run in the student's kernel
        for data in (output.get("data", {}) for output in cell.outputs):
            if "text/markdown" in data:
                data["text/markdown"] = _relinked(data["text/markdown"], files)
    notebook.cells, notebook.nbformat_minor = cells, 5
    notebook.metadata.update(kernelspec=KERNEL, handed_out=_digest(notebook))
    return notebook


def _digest(notebook: NotebookNode) -> str:
    """Sum up what a notebook's cells say. To run them changes nothing, nor does the address."""
    texts = [re.sub(r"(?m)^address = .*", "", cell.source) for cell in notebook.cells]
    return hashlib.sha256(json.dumps(list(filter(None, texts))).encode()).hexdigest()[:16]


def _is_untouched(path: Path) -> bool:
    return not path.exists() or len(set(_digests(path))) == 1


def _digests(path: Path) -> tuple[str, str]:
    """Return the digest of a copy as it was handed out, and as it is."""
    try:
        notebook = nbformat.read(path, as_version=4)
    except Exception:  # it may be somebody's work all the same
        return "", "unreadable"
    now = _digest(notebook)
    return notebook.metadata.get("handed_out", now * (now in RELEASED.read_text("utf-8"))), now


def blank(answer: str) -> str:
    """Keep the signature and the docstring of a task's solution."""
    function, *rest = statements(answer) or [ast.Pass()]
    if rest or not isinstance(function, ast.FunctionDef) or not ast.get_docstring(function):
        raise InputError(f"an answer cell holds one function with a docstring, unlike {answer:.50}")
    kept = answer.splitlines()[: function.body[0].end_lineno]
    return "\n".join([*kept, "    ...  # your code"])


def with_folded_answers(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Prepare a lab for the book, which shows each task's blank and folds our solution."""
    result = []
    for cell in cells:
        if has_tag(cell, "answer"):
            result.append(new_markdown_cell(f"```python\n{blank(cell.source)}\n```"))
            cell.metadata.tags = ["hide-cell"]
            prompts = {"code_prompt_show": "Show our solution", "code_prompt_hide": "Hide it"}
            cell.metadata.mystnb = prompts
        result.append(cell)
    return result


def repository() -> tuple[str, str]:
    """Return the git address of the book and its revision, as far as the build knows them."""
    if address := os.environ.get("WIND_LIB_REPOSITORY"):
        return address, ""
    if name := os.environ.get("GITHUB_REPOSITORY"):
        server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
        return f"{server}/{name}", os.environ.get("GITHUB_SHA", "")
    return "", ""


def _relinked(markdown: str, files: dict[str, str]) -> str:
    """Point links at the copies and at the cited sources. The book's other pages are absent."""

    def link(found: re.Match[str]) -> str:
        text, path, anchor = found.groups("")
        if file := files.get(path.removesuffix(".ipynb")):
            return f"[{text}]({file}{anchor})"
        if path.endswith("bibliography.md") and (doi := _doi(anchor[1:])):
            return f"[{text}](<https://doi.org/{doi}>)"
        return text

    return re.sub(r"\[([^\[\]]*)\]\(([\w./-]+\.(?:ipynb|md))(#[^)\s]*)?\)", link, markdown)


def _doi(key: str) -> str:
    entries = (ROOT / "book" / "references.bib").read_text("utf-8").split("\n@")
    entry = next((entry for entry in entries if f"{{{key}," in entry), "")
    found = re.search(r"doi\s*=\s*\{(.+)\}", entry)
    return found[1].replace("<", "%3C").replace(">", "%3E") if found else ""
