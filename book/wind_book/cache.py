"""Long computations, done once and shared between chapters."""

import hashlib
import inspect
import os
import pickle
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import joblib
from filelock import FileLock
from xxhash import xxh3_128

from wind_kit.datasets.download import cache_folder
from wind_lib.errors import InputError

from .fingerprint import OURS, fingerprint, stamp

Result = TypeVar("Result")
MAX_BYTES = 3 * 2**30  # beyond this, the results unused for longest are dropped
IMPORTED_AT = time.time_ns()
FIRST_STAMPS: dict[Path, tuple[int, int]] = {}


def cached(function: Callable[..., Result], *args: Any, **kwargs: Any) -> Result:
    """Call a function on all cores, or load what the same call gave before.

    The function may be the library's or your own, even a lambda. It is called again after a change
    to its arguments, to its code, or to a function, class, family or global value that it uses,
    however indirectly. Comments and unrelated code do not count. A file counts if its path is among
    those values; what the function finds in a folder, or by a name that it puts together, does not.

    A function with a ``progress`` argument shows a progress bar, unless ``WIND_LIB_QUIET`` is set.
    ``WIND_LIB_JOBS`` limits the number of cores.
    """
    call = inspect.signature(function).bind(*args, **kwargs)
    call.apply_defaults()

    def compute() -> Result:
        if "progress" in call.arguments:
            call.arguments["progress"] = not os.environ.get("WIND_LIB_QUIET")
        with joblib.parallel_config(n_jobs=cores()):
            return function(*call.args, **call.kwargs)

    try:
        key, modules = fingerprint([function, call.arguments], cached)
    except (TypeError, pickle.PicklingError) as error:  # such as an open file, or a generator
        warnings.warn(f"the cache is not used, as it could miss a change: {error}", stacklevel=2)
        return compute()
    if _edited(modules):
        return compute()
    entry = cache_folder() / "results" / key
    if found := _load(entry):
        return found[0]
    # A chapter that wants the same result waits for it, and does not compute it again.
    with FileLock(cache_folder() / "locks" / key):
        if not (found := _load(entry)):
            found = [compute()]
            if not _edited(modules):  # other processes import the code while they work
                _store(entry, found)
    return found[0]


def cores() -> int:
    """Return how many cores ``WIND_LIB_JOBS`` allows. As in joblib, -1 means all."""
    setting = os.environ.get("WIND_LIB_JOBS", "").strip() or "-1"
    if not setting.removeprefix("-").isdecimal() or int(setting) == 0:
        raise InputError(f"WIND_LIB_JOBS must be a number of cores, such as 2, not {setting!r}")
    return int(setting) if int(setting) > 0 else max(1, joblib.cpu_count() + 1 + int(setting))


def _edited(modules: set[str]) -> bool:
    """Say whether the running code may differ from the files, which other processes import."""
    edited = []
    for name in sorted(modules - {"__main__"}):
        if (path := Path(getattr(sys.modules.get(name), "__file__", None) or "")).is_file():
            now = stamp(path)
            early = name.startswith(OURS) and IMPORTED_AT < now[0] <= time.time_ns()
            if FIRST_STAMPS.setdefault(path, now) != now or early:
                edited.append(path.name)
    if edited:
        warnings.warn(
            f"{', '.join(edited)} changed after it was imported, so the cache is not used; "
            "restart the kernel to run the new code",
            stacklevel=3,
        )
    return bool(edited)


def _load(entry: Path) -> list[Any]:
    """Return a list of the stored result, or an empty one if that is missing or damaged."""
    # A sound pickle fails too, if its class is not defined here.
    with suppress(Exception), entry.open("rb") as file:
        checksum = file.readline()
        if checksum.rstrip() == hashlib.file_digest(file, xxh3_128).hexdigest().encode():
            with suppress(OSError):  # a class may share a cache that it can only read
                entry.touch()
            file.seek(len(checksum))
            return pickle.load(file)
    return []


def _store(entry: Path, found: list[Any]) -> None:
    try:
        content = pickle.dumps(found, 5)  # this protocol loads an array without copying it
    except (pickle.PicklingError, AttributeError):  # it holds a lambda, or a local class
        content = pickle.dumps(joblib.wrap_non_picklable_objects(found, keep_wrapper=False))
    entry.parent.mkdir(parents=True, exist_ok=True)
    entry.write_bytes(xxh3_128(content).hexdigest().encode() + b"\n" + content)
    room = MAX_BYTES
    with suppress(OSError):  # another process is tidying too
        for path in sorted(filter(Path.is_file, entry.parent.rglob("*")), key=stamp, reverse=True):
            if (room := room - path.stat().st_size) < 0:
                path.unlink()
