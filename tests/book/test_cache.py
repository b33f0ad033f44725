"""A cached result outlives an edit exactly if the edit cannot change it."""

import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy import special

import wind_lib as wl
from tools.notebooks.chapters import ROOT
from wind_book import cache, cached, fingerprint, load_study
from wind_kit import _files, datasets

PROBE = '''
import time

from . import probe_table as table
from .probe_parts import double

time.CALLS = CALLS = []  # where the cache does not look
_, OFFSET = [], 1


def total(data, then=None, pause=0, progress=False):
    """Add up."""
    time.CALLS.append(1)
    time.sleep(pause)
    result = double(float(data.obs.sum())) + OFFSET + table.TERMS["extra"]
    return then(result) if then else result


def unrelated():
    return 0
'''
PARTS = """
def double(x):
    return 2 * x


def shift(x, by):
    return x + by
"""
FILES = {
    "probe.py": PROBE,
    "probe_parts.py": PARTS,
    "probe_table.py": 'TERMS = {}\nTERMS["extra"] = 0\n',
}
DATA = xr.Dataset({"obs": ("station", [1.0, 2.0])})


@pytest.fixture
def library(tmp_path, monkeypatch):
    """Three more modules in wind_lib. `restart` imports them anew, as a fresh kernel would."""
    for name, code in FILES.items():
        (tmp_path / name).write_text(code)
    monkeypatch.setenv("WIND_LIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(wl, "__path__", [*wl.__path__, str(tmp_path)])

    def forget():
        for name in FILES:
            sys.modules.pop(f"wind_lib.{name[:-3]}", None)
            vars(wl).pop(name[:-3], None)

    def restart():
        forget()
        written = max(path.stat().st_mtime_ns for path in tmp_path.glob("*.py"))
        monkeypatch.setattr(cache, "IMPORTED_AT", written)
        monkeypatch.setattr(cache, "FIRST_STAMPS", {})
        time.sleep(0.02)  # a file's clock ticks coarsely
        return import_module("wind_lib.probe")

    def edit(name, old, new):
        code = (tmp_path / name).read_text()
        assert old in code
        (tmp_path / name).write_text(code.replace(old, new))

    monkeypatch.setattr(time, "CALLS", [], raising=False)
    yield SimpleNamespace(restart=restart, edit=edit)
    forget()


def test_the_cache_follows_the_arguments(library):
    probe, data = library.restart(), DATA.copy(deep=True)
    assert cached(probe.total, data) == cached(probe.total, data.copy(deep=True), pause=0) == 7
    assert len(probe.CALLS) == 1
    data.obs[0] = 5
    assert cached(probe.total, data) == 15


@pytest.mark.parametrize(
    ("edit", "result", "calls"),
    [
        (("probe.py", "+ OFFSET", "+ 10 * OFFSET"), 16, 1),
        (("probe.py", "[], 1", "[], 10"), 16, 1),
        (("probe_parts.py", "2 * x", "20 * x"), 61, 1),
        (("probe_table.py", "= 0", "= 10"), 17, 1),
        (
            ("probe.py", "import double", "import double as _\nfrom math import floor as double"),
            4,
            1,
        ),
        (("probe.py", "Add up.", "Add all up."), 7, 0),
        (("probe.py", "    time.sleep", "    # A comment.\n    time.sleep"), 7, 0),
        (("probe.py", "return 0", "return 10"), 7, 0),
        (("probe_parts.py", "x + by", "by + x + 0"), 7, 0),
    ],
)
def test_the_cache_follows_the_code_in_reach(library, edit, result, calls):
    cached(library.restart().total, DATA)
    library.edit(*edit)
    probe = library.restart()
    assert (cached(probe.total, DATA), len(probe.CALLS)) == (result, calls)


def test_the_cache_follows_code_that_an_argument_brings(library):
    def result():
        probe = library.restart()
        return cached(probe.total, DATA, partial(wl.probe_parts.shift, by=1))

    assert result() == 8
    library.edit("probe_parts.py", "x + by", "x + 10 * by")
    assert result() == 17


def test_old_code_that_is_still_running_stores_nothing_under_the_new_key(library):
    probe = library.restart()
    library.edit("probe_parts.py", "2 * x", "20 * x")
    with pytest.warns(UserWarning, match="probe_parts.py changed"):
        assert cached(probe.total, DATA) == 7
    assert cached(library.restart().total, DATA) == 61


def test_two_chapters_compute_a_result_once(library):
    probe = library.restart()
    with ThreadPoolExecutor() as pool:
        results = [pool.submit(cached, probe.total, DATA, pause=0.1) for _ in range(2)]
    assert ([each.result() for each in results], len(probe.CALLS)) == ([7, 7], 1)


@pytest.mark.parametrize("where", [0, 45, -12, None])
def test_a_damaged_entry_is_computed_again_and_mended(library, tmp_path, where):
    probe = library.restart()
    cached(probe.total, DATA)
    (entry,) = (tmp_path / "cache" / "results").iterdir()
    content = bytearray(entry.read_bytes())
    if where is None:
        del content[50:]
    else:
        content[where] ^= 0x81
    entry.write_bytes(content)
    assert (cached(probe.total, DATA), cached(probe.total, DATA), len(probe.CALLS)) == (7, 7, 2)


def test_the_results_unused_for_longest_make_room(library, monkeypatch):
    probe = library.restart()
    monkeypatch.setattr(cache, "MAX_BYTES", 150)  # two entries
    for pause in (0.02, 0.03, 0.02, 0.04, 0.02):
        cached(probe.total, DATA, pause=pause)
        time.sleep(0.02)  # a file's clock ticks coarsely
    assert len(probe.CALLS) == 3
    cached(probe.total, DATA, pause=0.03)
    assert len(probe.CALLS) == 4


def reach(function):
    _, modules = fingerprint.fingerprint(function)
    files = (getattr(sys.modules.get(name), "__file__", ROOT) for name in modules)
    return {Path(file).relative_to(ROOT).as_posix() for file in files}


@pytest.mark.slow
@pytest.mark.parametrize("fit", ["calibrate", "leave_stations_out"])
def test_the_fits_reach_all_that_they_run_and_no_reader_or_plot(fit):
    data = datasets.simulate_study(stations=14, end="2011-02-03", leads=(18,))
    arguments = [data] if fit == "calibrate" else [data, [list(data.station.values[:2])]]
    function, ran = getattr(wl, fit), set()
    reached = reach(function)
    sys.setprofile(lambda frame, *_: ran.add((frame.f_code.co_filename, frame.f_code.co_name)))
    try:
        function(*arguments, window=30)
    finally:
        sys.setprofile(None)
    root = f"{ROOT}/"
    ran = {file for file, name in ran if name != "find_spec"}  # any import asks our finder
    ours = {file.removeprefix(root) for file in ran if file.startswith(f"{ROOT}/wind_lib/")}
    assert "wind_lib/emos/local.py" in ours
    assert ours <= reached
    outer = ("wind_kit/io/", "wind_kit/plots/", "wind_kit/cli/")
    assert not [file for file in reached if file.startswith(outer)]


def test_the_simulation_follows_the_maps(tmp_path, monkeypatch):
    before, _ = fingerprint.fingerprint(datasets.simulate_study)
    copy = shutil.copytree(_files.DATA, tmp_path / "data")
    for module in [m for n, m in sys.modules.items() if n.startswith(fingerprint.OURS)]:
        if vars(module).get("DATA") == _files.DATA and module is not _files:
            monkeypatch.setattr(module, "DATA", copy)
    assert fingerprint.fingerprint(datasets.simulate_study)[0] == before  # wherever they lie
    (copy / "terrain.npz").write_bytes(b"flat")
    assert fingerprint.fingerprint(datasets.simulate_study)[0] != before


def test_a_constant_that_a_notebook_sets_in_the_library_counts(library):
    probe = library.restart()
    assert cached(probe.total, DATA) == 7
    probe.OFFSET = 10
    assert cached(probe.total, DATA) == 16


@pytest.mark.slow
def test_the_keys_of_the_fits_are_the_same_in_each_process_and_after_they_ran():
    program = """
import multiprocessing
from scipy.special import expit  # after these two, a pickle finds its home in this program
import wind_lib as wl, wind_book
from wind_book.fingerprint import fingerprint
from wind_kit.datasets import simulate_study
fits = [wl.calibrate, wl.leave_stations_out, wl.train, simulate_study, wind_book.load_study]
print(fingerprint(fits, wind_book.cached)[0])
class Unused(wl.Gamma): ...
data = simulate_study(stations=14, end="2011-03-03", leads=(18,))
wl.leave_stations_out(data, [list(data.station.values[:2])], window=55)
wl.train(data)
print(fingerprint(fits, wind_book.cached)[0])
"""
    keys = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    fits = [wl.calibrate, wl.leave_stations_out, wl.train, datasets.simulate_study, load_study]
    assert keys == 2 * [fingerprint.fingerprint(fits, cached)[0]]


def test_functions_of_one_name_in_numpy_and_scipy_have_their_own_keys():
    functions = [np.log1p, special.log1p, special.expit, special.logit]
    assert len({fingerprint.fingerprint(each)[0] for each in functions}) == len(functions)


@pytest.mark.parametrize(("setting", "cores"), [("", 8), (" ", 8), ("3", 3), ("-2", 7)])
def test_the_number_of_cores(setting, cores, monkeypatch):
    monkeypatch.setattr(cache.joblib, "cpu_count", lambda: 8)
    monkeypatch.setenv("WIND_LIB_JOBS", setting)
    assert cache.cores() == cores


@pytest.mark.parametrize("setting", ["all", "0", "1.5"])
def test_a_senseless_number_of_cores_is_refused(setting, monkeypatch):
    monkeypatch.setenv("WIND_LIB_JOBS", setting)
    with pytest.raises(wl.InputError, match="WIND_LIB_JOBS"):
        cache.cores()


def test_the_key_of_a_kriging_covers_the_recipes_of_the_drifts(monkeypatch):
    from wind_book.fingerprint import fingerprint
    from wind_kit import drift

    before, _ = fingerprint(wl.interpolate)
    monkeypatch.setitem(drift.RECIPES, "forecast", wl.Drift(["ensemble"]))
    assert fingerprint(wl.interpolate)[0] != before
