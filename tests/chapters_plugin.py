"""What pytest adds to nbval: quick kernels, the guards of the prose, and a report of what moved."""

from collections import defaultdict
from collections.abc import Generator
from itertools import takewhile

import nbval.kernel
import pytest
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from nbval.plugin import IPyNbCell, IPyNbFile

from tools.notebooks.differences import differences
from tools.notebooks.prose import guard_cells, untrue
from tools.notebooks.report import describe
from tools.running.forks import KernelManager

nbval.kernel.KernelManager = KernelManager  # nbval has no setting for it


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(
    collector: pytest.Collector,
) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    """Follow a chapter's cells with the guards of its prose, in the same kernel."""
    report = yield
    if isinstance(collector, IPyNbFile) and report.passed:
        for name, code in guard_cells(collector.path.stem).items():
            cell = {"cell": new_code_cell(code), "cell_num": len(report.result)}
            options = defaultdict(bool)  # there is no stored output to compare with
            guard = IPyNbCell.from_parent(collector, name=f"Prose {name}", options=options, **cell)
            report.result.append(guard)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Say what moved in a failing cell."""
    report = yield
    if report.failed and isinstance(item, IPyNbCell) and (lines := _what_moved(item)):
        report.longrepr = "\n".join(lines)
    return report


def _what_moved(item: IPyNbCell) -> list[str]:
    """Use the words of `make diff`. An error in a chapter's own code keeps its traceback."""
    chapter, outputs = item.path.stem, item.test_outputs or []
    if item.name.startswith("Prose "):
        sentence = untrue(chapter, item.name.removeprefix("Prose "), outputs)
        return describe([], [sentence], whole=True) if sentence else []
    if not getattr(item, "comparison_traceback", None):
        return []
    before = takewhile(lambda cell: cell is not item.cell, item.parent.nb.cells)
    text = [cell for cell in before if cell.cell_type == "markdown"]  # for the heading
    fresh = NotebookNode(item.cell, outputs=outputs)
    found = differences(chapter, [*text, item.cell], [*text, fresh])
    found = [each for each in found if each.old.compared != each.new.compared]
    return describe(sorted(found, key=lambda each: each.changes[0].rank), [], whole=True)
