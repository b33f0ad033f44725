"""Comparing fresh outputs with the stored ones, and storing them."""

from wind_lib import InputError

from ..running.tasks import Tasks, tell
from .chapters import EMBLEM, NOTEBOOKS, chapters, emblem, save, stored, with_outputs
from .report import report
from .results import Results, on_the_full_study, recompute


def diff(names: list[str]) -> None:
    """Report on these chapters or all, and store nothing. Exit with 1 if anything moved."""
    screen, moved = report(_results(names, anyway=bool(names)))
    tell(screen)
    raise SystemExit(int(moved))


def refresh(names: list[str]) -> None:
    """Report, and store what changed. Exit with 1 while a chapter fails or a sentence is untrue."""
    results = _results(names)
    tell(report(results)[0])
    for name in results.lacking:  # a mended typo needs no data
        if notebook := with_outputs(name, stored(name)):
            results.fresh[name] = notebook
    changed = [n for n, fresh in results.fresh.items() if save(fresh, NOTEBOOKS / f"{n}.ipynb")]
    if "tour" in results.fresh:
        EMBLEM.write_bytes(emblem())
    tell(f"Stored anew: {', '.join(changed) or 'nothing'}")
    if results.failed or results.untrue:
        reasons = "\n".join([*results.failed.values(), *results.untrue])
        raise SystemExit(f"error: mend these, and refresh again.\n{reasons}")


def _results(names: list[str], *, anyway: bool = False) -> Results:
    if not on_the_full_study():
        raise InputError("the stored outputs belong to the full study; unset WIND_LIB_STUDY")
    with Tasks() as tasks:
        return recompute(tasks, names or chapters(), anyway=anyway)
