"""A fingerprint of a value, and of all the code and data that it can reach.

A notebook's function has no file, so we read bytecode, which has neither comments nor line numbers,
and then follow the names that it uses. An installed package is known by its version.
"""

import copyreg
import dis
import inspect
import os
import pickle
import site
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, reduce
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
import xarray as xr
from xxhash import xxh3_128_digest as _hash

from wind_kit._files import DATA
from wind_lib.distributions import family_named

OURS = ("wind_lib", "wind_kit", "wind_book")
INSTALLED = (*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent))
# What Python notes in a class or module by itself, some of it only once the class is in use.
BOOKKEEPING = {
    *("__doc__", "__module__", "__firstlineno__", "__dict__", "__weakref__", "__slotnames__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__dataclass_fields__"),
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
    *("__warningregistry__", "_abc_impl"),
}
_pickled = cache(pickle.dumps)  # only a check: the home that it finds for a ufunc may be any module


def stamp(path: Path) -> tuple[int, int]:
    """Return what changes whenever a file is written."""
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def fingerprint(value: object, *ignored: object) -> tuple[str, set[str]]:
    """Return a hash that is the same in every process, and the modules whose code went into it."""
    met: dict[int, tuple[object, str]] = {id(each): (each, "") for each in ignored}
    code: list[Any] = []  # it waits its turn, since a chain of calls may be long

    def digest(value: Any) -> str:
        if type(value) in (type(None), bool, int, float, complex, bytes):
            return repr(value)
        if id(value) not in met:  # holding the value keeps its id from being used again
            met[id(value)] = value, f"number {len(code)}"
            if isinstance(value, FunctionType | type | ModuleType):
                code.append(value)
            else:
                met[id(value)] = value, whole(value)
        return met[id(value)][1]

    def whole(value: Any) -> str:
        parts = [*map(digest, _parts(value))]
        parts = sorted(parts) if isinstance(value, set | frozenset) else parts
        return _hash(repr([type(value).__name__, parts]).encode()).hex()

    digests = [digest(value), *map(whole, code)]  # the list of code grows as we go
    homes = {c.__name__ if inspect.ismodule(c) else str(c.__module__) for c in code}
    return _hash(repr(digests).encode()).hex(), {home for home in homes if not _version(home)}


def _version(module: str) -> str:
    """Identify an installed package. Our own code and the user's have no version to go by."""
    package = module.split(".")[0]
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    installed = package in sys.builtin_module_names or file.startswith(INSTALLED)
    if package in (*OURS, "__main__") or not installed:
        return ""
    return f"{module} {getattr(sys.modules[package], '__version__', '')}"


def _parts(value: Any) -> list[Any]:
    """Take a value apart, one level deep."""
    if isinstance(value, str | Path):
        return [repr(str(value).removeprefix(str(DATA))).encode(), *_named_by(str(value))]
    if type(value) in (list, tuple, set, frozenset, dict, MappingProxyType):
        return list(value.items() if hasattr(value, "items") else value)
    if type(value) is np.ndarray:
        cells = value.tolist() if value.dtype.hasobject else _hash(value.ravel().view("u1").data)
        return [repr((value.dtype, value.shape)).encode(), cells]
    if isinstance(value, xr.DataArray):
        return [value.name, value.to_dataset(name="<values>")]
    if isinstance(value, xr.Dataset):  # equal ones need not be equal when pickled
        arrays = sorted(value.variables.items(), key=lambda item: str(item[0]))
        return [[(n, v.dims, v.values, v.attrs) for n, v in arrays], {*value.coords}, value.attrs]
    if isinstance(value, ModuleType):
        return [_version(value.__name__) or _members(value)]
    with suppress(AttributeError, KeyError):
        home, name = value.__module__, value.__qualname__
        found = home == "builtins" or reduce(getattr, name.split("."), sys.modules[home]) is value
        if found and _version(home):
            return [_version(home), name]
    if isinstance(value, FunctionType):
        return [value.__name__, value.__defaults__, value.__kwdefaults__, vars(value), *_run(value)]
    if isinstance(value, type):
        return [value.__name__, value.__bases__, _members(value)]
    if isinstance(value, classmethod | staticmethod | property | cached_property):
        return [getattr(value, role, None) for role in ("__func__", "fget", "fset", "func")]
    return [value.__func__, value.__self__] if inspect.ismethod(value) else _state(value)


def _named_by(text: str) -> Iterator[object]:
    """Yield what a text may stand for: a family, our maps, the study, or the content of a file."""
    with suppress(Exception):  # a faulty family is for the call itself to report
        yield family_named(text)
    if text == str(DATA):
        yield sorted(path for path in DATA.iterdir() if path.suffix != ".md")
    elif text == "WIND_LIB_STUDY":
        yield os.environ.get(text)
    elif os.path.isfile(text):  # noqa: PTH113  (any text will do)
        yield _hash(Path(text).read_bytes())
        if text.endswith(".nc"):
            with suppress(OSError, ValueError), xr.open_dataset(text, decode_cf=False) as stored:
                yield stored.attrs.get("family")


def _members(owner: type | ModuleType) -> list[tuple[bytes, Any]]:
    return [(name.encode(), vars(owner)[name]) for name in sorted(vars(owner).keys() - BOOKKEEPING)]


def _run(function: FunctionType) -> Iterator[Any]:
    """Yield a function's steps, and what they take from outside."""
    home = str(function.__globals__.get("__name__"))
    scope = {} if _version(home) else dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            scope[name] = cell.cell_contents
    steps, constants, names, imports = _disassembled(function.__code__)
    yield from (steps, *constants, _version(home))
    for name, *attributes in names:
        # Of all the families that a program has defined, only those count that it names.
        value = None if name == "DEFINED" and home.startswith(OURS) else scope.get(name)
        for attribute in attributes:  # of wl.score, we want the function and not all of wl
            if inspect.ismodule(value) and not _version(value.__name__):
                value = getattr(value, attribute, None)
        # The last bits of a table that we compute on import may differ between machines.
        if home.startswith(OURS) and name.isupper() and isinstance(value, np.ndarray):
            value = value.astype(np.float32) if value.dtype == float else value
        yield value
    for level, wanted, name in imports:
        with suppress(ImportError):
            module = import_module("." * level + name, scope.get("__package__"))
            __import__(module.__name__, fromlist=wanted or ())
            yield [getattr(module, each, None) for each in wanted] if wanted else module


@cache
def _disassembled(code: CodeType) -> tuple[bytes, list, list[list[str]], list[list]]:
    """Return a hash of the steps, and their constants, outer names with attributes, and imports."""
    steps = [s for s in dis.get_instructions(code) if s.opname not in ("NOP", "EXTENDED_ARG")]
    plain = [(step.opname, step.opcode in dis.hasconst or step.argval) for step in steps]
    constants, names, imports = list[Any](), list[list[str]](), list[list]()
    for at, step in enumerate(steps):
        if isinstance(step.argval, CodeType):
            inner = _disassembled(step.argval)
            constants += inner[:2]
            names, imports = names + inner[2], imports + inner[3]
        elif step.opcode in dis.hasconst:
            constants.append(code.co_consts[step.arg or 0])
        elif step.opname == "IMPORT_NAME":
            imports.append([each.argval for each in steps[at - 2 : at + 1]])
        elif step.opname.endswith(("GLOBAL", "LOAD_NAME", "DEREF")):
            dots = takewhile(lambda s: s.opname in ("LOAD_ATTR", "LOAD_METHOD"), steps[at + 1 :])
            names.append([step.argval, *(each.argval for each in dots)])
    layout = inspect.getargs(code), code.co_argcount, code.co_exceptiontable
    return _hash(repr([plain, layout]).encode()), constants, names, imports


def _state(value: Any) -> list[Any]:
    """Return what a pickle would make an object of, but for what the object computes on demand."""
    recipe: Any = copyreg.dispatch_table.get(type(value), lambda it: it.__reduce_ex__(4))(value)
    if isinstance(recipe, str):  # only a name, as for a function under functools.cache
        if getattr(sys.modules.get("scipy.special"), recipe, None) is value:
            return [_version("scipy.special"), recipe]  # a pickle would search every module for it
        return [getattr(value, "__wrapped__", None) or (recipe, _pickled(value) and value.__doc__)]
    parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
    if len(parts) > 2 and type(parts[2]) is dict:
        lazy = {n for n in parts[2] if type(getattr(type(value), str(n), 0)) is cached_property}
        parts[2] = {name: part for name, part in parts[2].items() if name not in lazy} or None
    return parts
