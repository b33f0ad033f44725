"""Fresh results of the chapters, kept until something that they rest on changes."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import metadata
from pathlib import Path

import nbformat
from nbclient.exceptions import CellExecutionError, DeadKernelError

from wind_book.fingerprint import stamp
from wind_kit.datasets.download import fetch, registry

from ..running.fits import FITS
from ..running.tasks import MAX_AT_ONCE, Tasks, python
from .chapters import (
    NOTEBOOKS,
    PACKAGES,
    ROOT,
    code,
    data_sets,
    execute,
    save,
    source,
    stored,
    why_unavailable,
    with_outputs,
)
from .differences import keep_unchanged
from .prose import GUARDS, guard_cells, untrue

BUILD = ROOT / "book" / "_build"
EXECUTED = BUILD / "executed"
CHAPTER_SECONDS = 8  # rough, for the estimate of the time left


@dataclass
class Results:
    """By chapter: the fresh notebook and its untrue sentences, or else why there is none."""

    fresh: dict[str, nbformat.NotebookNode] = field(default_factory=dict)
    untrue: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    lacking: dict[str, str] = field(default_factory=dict)
    executed: int = 0


def recompute(tasks: Tasks, names: list[str], *, anyway: bool = False) -> Results:
    """Execute those of these chapters that a change can have touched. Only they need their data."""
    due = [name for name in names if anyway or not is_current(name)]
    lacking = {n: why for n in due for why in map(_why_unavailable, data_sets(n)) if why}
    for name in due:
        (EXECUTED / f"{name}.ipynb").unlink(missing_ok=True)
    due = [name for name in due if name not in lacking]
    results = Results(lacking=lacking, executed=len(due))
    if len(due) > MAX_AT_ONCE:  # enough to share the fits
        _queue_fits(tasks)
    for name in sorted(due, key=lambda name: not data_sets(name)):  # the longest first
        work = partial(_execute, name, tasks.variables(len(due)), results.failed)
        tasks.add(name, CHAPTER_SECONDS, work)
    tasks.finish()
    for name in names:
        if (path := EXECUTED / f"{name}.ipynb").exists():
            fresh = nbformat.read(path, as_version=4)
            results.fresh[name] = with_outputs(name, fresh) or fresh  # the text may be newer
            # So neither git nor the pages take a rounding error for a change.
            keep_unchanged(stored(name).cells, results.fresh[name].cells)
            save(results.fresh[name], path)
            results.untrue += json.loads(path.with_suffix(".json").read_text())["untrue"]
    return results


def download() -> None:
    """Fetch all real data."""
    for name in sorted({file.split("/")[0] for file in registry()}):
        print(f"{name}: {len(fetch(name))} files")


def fill_cache() -> None:
    """Do the long computations that the chapters share."""
    with Tasks() as tasks:
        _queue_fits(tasks)
        tasks.finish()


def _queue_fits(tasks: Tasks) -> None:
    """Queue the long computations whose data are at hand, each in a process of its own."""
    for name, fit in sorted(FITS.items(), key=lambda item: -item[1].seconds):
        if not (fit.data_set and _why_unavailable(fit.data_set)):
            settings = {"failure": f"The step '{name}' failed.", **tasks.variables(len(FITS))}
            tasks.add(name, fit.seconds, partial(python, "tools.running.fits", name, **settings))


def on_the_full_study() -> bool:
    """Say whether the chapters run on the study that their stored outputs belong to."""
    return os.environ.get("WIND_LIB_STUDY", "") in ("full", "")


def files(*folders: str) -> list[Path]:
    """Return the files below these folders, apart from hidden and generated ones."""
    found = []
    for folder in folders:
        for parent, below, names in os.walk(ROOT / folder):
            below[:] = [n for n in below if n not in ("__pycache__", "_build") and n[0] != "."]
            found += [Path(parent, name) for name in names if name[0] != "."]
    return sorted(found)


def digest(paths: Iterable[Path], *settings: object) -> str:
    """Return a hash of these files and settings, of Python's version and of the packages'."""
    total = hashlib.sha256(repr([settings, sys.version_info[:2], _packages()]).encode())
    for path in paths:
        total.update(path.name.encode() + path.read_bytes())
    return total.hexdigest()


def _execute(name: str, variables: dict[str, str], failed: dict[str, str]) -> None:
    guards = guard_cells(name) if on_the_full_study() else {}
    key, stamps = _key(name), list(map(stamp, _inputs(name)))
    try:
        notebook = execute(name, guards.values(), **variables)
    except (CellExecutionError, DeadKernelError) as error:
        failed[name] = re.sub(r"\x1b\[[\d;]*m", "", str(error)).strip()  # without the colours
        return
    false = [untrue(name, guard, notebook.cells.pop().outputs) for guard in reversed(guards)]
    if (key, stamps) != (_key(name), list(map(stamp, _inputs(name)))):
        key = ""  # we cannot know which code ran
    EXECUTED.mkdir(parents=True, exist_ok=True)
    record = {"key": key, "untrue": list(filter(None, reversed(false)))}
    (EXECUTED / f"{name}.json").write_text(json.dumps(record))
    save(notebook, EXECUTED / f"{name}.ipynb")  # last, so that Ctrl-C leaves none without a record


def is_current(name: str) -> bool:
    """Say whether a chapter has fresh results that nothing has touched since."""
    fresh, record = EXECUTED / f"{name}.ipynb", EXECUTED / f"{name}.json"
    return fresh.exists() and record.exists() and _key(name) in record.read_text()


def _inputs(name: str) -> list[Path]:
    study = Path(os.environ.get("WIND_LIB_STUDY", ""))
    own = [GUARDS / f"{name}.py", ROOT / "tools/notebooks/chapters.py", NOTEBOOKS / study, study]
    shared = [path for path in files(*PACKAGES, "data") if path.suffix != ".md"]
    return [*filter(Path.is_file, own), *shared]


def _key(name: str) -> str:
    return digest(_inputs(name), code(source(name)), os.environ.get("WIND_LIB_STUDY") or "full")


@cache
def _packages() -> list[str]:
    return sorted({f"{each.name} {each.version}" for each in metadata.distributions()})


@cache
def _why_unavailable(data_set: str) -> str | None:
    if reason := why_unavailable(data_set):
        os.environ["WIND_LIB_OFFLINE"] = "1"  # one time-out is enough
    return reason
