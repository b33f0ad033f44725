"""The three packages: who imports whom, how large they are, and the paths of earlier releases."""

import ast
import pickle
import pkgutil
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.util import resolve_name

import pytest

from tools.notebooks.chapters import PACKAGES, ROOT
from wind_lib._doors import MOVED

CORE = ["distributions", "emos", "kriging", "geometry", "scores"]
NAMES = [package.rpartition("/")[2] for package in PACKAGES]


def files(*folders):
    return [path for folder in folders for path in (ROOT / folder).rglob("*.py")]


def imported_by(path):
    """Yield the full name of all that a file imports, apart from what only mypy sees."""
    parts = path.relative_to(ROOT).parent.parts
    package = ".".join(parts[1:] if parts[0] == "book" else parts)
    tree = ast.parse(path.read_text("utf-8"))
    tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECK")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{origin}.{alias.name}" for alias in node.names)


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def python(code, cwd=ROOT):
    done = subprocess.run([sys.executable, "-Werror", "-c", code], cwd=cwd, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().split()


@pytest.mark.parametrize("level", range(3), ids=NAMES)
def test_a_package_imports_only_those_below_it(level):
    above = [*NAMES[level + 1 :], "tools"]
    for path in files(PACKAGES[level]):
        assert not [name for name in imported_by(path) if within(name, above)], path


def test_the_numerical_core_needs_only_numpy_and_scipy():
    ours = [f"wind_lib.{part}" for part in [*CORE, "_arrays", "_doors", "errors"]]
    allowed = [*ours, "numpy", "scipy", *sys.stdlib_module_names]
    for path in files("wind_lib"):
        if path.relative_to(ROOT).parts[1].removesuffix(".py") in CORE:
            assert not [name for name in imported_by(path) if not within(name, allowed)], path


def test_the_readers_need_nothing_of_the_fits():
    fits = [f"wind_lib.{part}" for part in ["calibration", "interpolation", "kriging"]]
    for path in files("wind_kit/io"):
        assert not [name for name in imported_by(path) if within(name, fits)], path


def test_our_own_code_uses_the_new_paths():
    for path in files(*PACKAGES, "tools", "notebooks", "benchmarks"):
        assert not [name for name in imported_by(path) if within(name, MOVED)], path


@pytest.mark.parametrize(
    ("folders", "most"), [(["wind_lib"], 6_500), ([*PACKAGES, "tools", "data"], 22_500)], ids=str
)
def test_the_code_stays_small(folders, most):
    counted = files(*folders) + [ROOT / "conftest.py"] * ("tools" in folders)
    assert sum(len(path.read_bytes().splitlines()) for path in counted) <= most


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_same_modules(old):
    new = import_module(MOVED[old])
    assert import_module(old) is new
    assert new.__spec__.name == MOVED[old]
    for below in pkgutil.iter_modules(getattr(new, "__path__", [])):
        assert import_module(f"{old}.{below.name}") is import_module(f"{new.__name__}.{below.name}")
    with pytest.raises(ModuleNotFoundError):
        import_module(f"{old}.nothing")


def test_a_pickle_with_an_old_path_opens():
    from wind_kit.regression import Model

    assert pickle.loads(b"cwind_lib.regression.model\nModel\n.") is Model


@pytest.mark.slow
def test_old_imports_work_in_a_fresh_process():
    python(
        "from wind_lib.book.interactive import crps_area\n"
        "import wind_lib.io.tables.table, wind_lib as wl\n"
        "from wind_lib import plots, labs\n"
        "wind_lib.io.tables.table, wl.regression.load, wl.book.cached, wl.labs.Lab"
    )


@pytest.mark.slow
def test_the_method_runs_without_the_other_packages_and_their_data(tmp_path):
    shutil.copytree(ROOT / "wind_lib", tmp_path / "wind_lib")
    where, *loaded = python(
        "import sys, wind_lib as wl, wind_lib.paper\n"
        "wl.calibrate, wl.interpolate, wl.score, wl.leave_stations_out\n"
        "print(wl.__file__, *sys.modules)",
        cwd=tmp_path,
    )
    assert where.startswith(str(tmp_path))
    assert not [name for name in loaded if within(name, NAMES[1:])]
