"""Watch a handed-in lab run. If a step ends it, or must be ended, run it again without that."""

import os
import pickle
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event
from typing import Any, BinaryIO

import psutil

from wind_book.labs.checking import Answers
from wind_lib.errors import InputError

from ..running.forks import Fork

PATIENCE = 120  # seconds for one step, unless WIND_LIB_PATIENCE says otherwise
MEMORY = 2 * 2**30  # bytes that one step may add
TICK = 0.05  # seconds
VARIABLES = {"WIND_LIB_OFFLINE": "1", "OMP_NUM_THREADS": "1", "MPLBACKEND": "agg"}


@dataclass
class Job:
    """A lab to run, and what its runs have shown so far.

    A step is a statement, known by its count, or an attempt at a task. An attempt's key holds the
    task's name, whether our functions stood in for the others, and the state of what it relies on.
    """

    lab: Path  # the original
    known: dict[str, dict]  # each task's true results, which need not be computed again
    cells: list[tuple[str, str]]  # what a remark calls each, and its code
    call: tuple[tuple, Sequence[tuple]] | None = None  # an attempt whose function gets these cases
    ours_until: int = 0  # later statements of ours, such as the figures', are not run
    fatal: set[Any] = field(default_factory=set)
    passed: set[tuple] = field(default_factory=set)
    checked: set[tuple] = field(default_factory=set)
    answers: dict[tuple, Answers] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)


def invigilate(job: Job, stop: Event) -> list | str:
    """Run a job to its end, and fill it in. Return the results of its call, or why it has none."""
    while True:
        step, cell, end = None, "", "ended Python"
        for event in _events(job, stop):
            match event:
                case "step", step, cell:
                    pass
                case "note", note:
                    job.notes[note] = None
                case "checked", key:
                    job.checked.add(key)
                case "answers", key, answers, passed:
                    job.answers[key] = answers
                    job.passed |= {key} if passed else set()
                case "again", until:
                    job.ours_until = until
                case ("full",):
                    end = "ran out of memory"
                case "late", seconds:
                    end = f"timed out after {seconds} s"
                case "results", results:
                    return results if isinstance(results, str) else _unpickled(results)
                case ("done",):
                    return "did not define its function again"
        if step is None or step in job.fatal:
            raise InputError(f"a fresh Python cannot run the first cells of {job.lab}")
        if event[0] == "again":
            continue
        if job.call and step == job.call[0]:
            return end
        job.fatal.add(step)
        if isinstance(step, tuple):
            job.answers[step] = f"{end} in its trials."
        else:
            job.notes[f"{'hangs' if 'timed' in end else 'crashed'}: {cell} {end}"] = None


def patience() -> int:
    """Return the seconds after which a step is taken to hang."""
    setting = os.environ.get("WIND_LIB_PATIENCE") or str(PATIENCE)
    if not setting.isdecimal() or not int(setting):
        raise InputError(f"WIND_LIB_PATIENCE must be a number of seconds, not {setting!r}")
    return int(setting)


def _events(job: Job, stop: Event) -> Iterator[tuple]:
    """Run a job once, in an empty folder. Yield what it reports, and why we ended it if we did."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        given, reported, folder = (Path(scratch, name) for name in ("job", "events", "work"))
        given.write_bytes(pickle.dumps(job))
        folder.mkdir()
        variables = os.environ | VARIABLES | {"IPYTHONDIR": scratch}
        arguments = ["tools.course.sitting", str(given), str(reported)]
        with reported.open("w+b", 0) as events:
            fork = Fork(arguments, variables, folder, Path(os.devnull))
            try:
                yield from _watched(fork, events, stop)
            finally:
                with suppress(psutil.Error):
                    if fork.poll() is None:
                        process = psutil.Process(fork.pid)
                        for each in [*process.children(recursive=True), process]:
                            each.kill()
                fork.wait()


def _watched(fork: Fork, events: BinaryIO, stop: Event) -> Iterator[tuple]:
    """Count a step's time while it computes or sleeps, but not while others have the processor."""
    limit, start, asleep = max(patience(), PATIENCE), None, 0.0  # the first step is our setup
    while True:
        has_ended = fork.poll() is not None
        for event in _new(events):
            yield event
            if event[0] == "step":
                limit, start, asleep = patience(), None, 0.0
        if has_ended:
            return
        with suppress(psutil.Error):
            process = psutil.Process(fork.pid)
            now = sum(process.cpu_times()[:2]), process.memory_info().rss
            start = start or now
            asleep += TICK * (process.status() != psutil.STATUS_RUNNING)
            if now[1] - start[1] > MEMORY or now[0] - start[0] + asleep > limit:
                yield ("full",) if now[1] - start[1] > MEMORY else ("late", limit)
                return
        if stop.wait(TICK):
            raise InterruptedError


def _new(events: BinaryIO) -> Iterator[tuple]:
    with suppress(EOFError, pickle.UnpicklingError):  # the rest is still being written
        while True:
            place = events.tell()
            yield pickle.load(events)
    events.seek(place)


def _unpickled(results: bytes) -> list | str:
    try:
        return pickle.loads(results)
    except Exception:  # such as an object of a class that only the notebook has
        return "returned something that cannot be read outside its notebook"
