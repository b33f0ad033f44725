"""The ways to install agree with each other, and work away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import wind_lib as wl
from tools.notebooks.chapters import PACKAGES, ROOT
from wind_kit.datasets import simulate_study
from wind_kit.io.options import extra

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def run(*command, cwd):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_lock_file_meets_every_requirement():
    locked = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
    assert all(str(pin.specifier).startswith("==") and not pin.url for pin in locked)
    extras = [line for group in PROJECT["optional-dependencies"].values() for line in group]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        pins = [pin for pin in locked if pin.name == canonicalize_name(wanted.name)]
        assert pins, f"{wanted.name} is not locked"
        assert all(str(pin.specifier)[2:] in wanted.specifier for pin in pins), wanted


@pytest.mark.parametrize("group", ["formats", "plots"])
def test_a_missing_extra_can_be_had_without_a_clone(group):
    wanted = map(Requirement, PROJECT["optional-dependencies"][group])
    names = [each.name for each in wanted if not each.marker or each.marker.evaluate()]
    command = f"pip install {' '.join(names)}"
    with pytest.raises(wl.InputError, match=f"or without one: {command}$"):
        extra("no_such_package", "this", group)
    assert f"`{command}`" in (ROOT / "book/manual/running.md").read_text("utf-8")


def test_conda_gets_the_same_environment():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    assert pip == {"pip": ["-r requirements.lock", "-e ."]}


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == wl.__version__


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_both_commands_work_once_installed(route, tmp_path):
    project = tmp_path / "project"
    for folder in [*PACKAGES, "data"]:
        shutil.copytree(ROOT / folder, project / folder)
    for name in ["pyproject.toml", "README.md", "LICENSE", ".gitignore"]:
        shutil.copy(ROOT / name, project)
    if route == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", cwd=project)
        (origin,) = (project / "dist").glob("*.whl")
    else:
        author = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
        for step in (["init"], ["add", "."], [*author, "commit", "--message=Test"]):
            run("git", *step, cwd=project)
        origin = f"wind-lib[formats,plots] @ git+{project.as_uri()}"
        origin = origin.replace(":///", "://localhost/")  # an older pip wants a host

    # A new environment borrows our dependencies, which saves the download, but not our wind_lib.
    venv.create(tmp_path / "env", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": tmp_path / "env"})
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = shutil.which("python", path=paths["scripts"])
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    run(
        python,
        "-m",
        "pip",
        "install",
        *offline,
        "--disable-pip-version-check",
        origin,
        cwd=tmp_path,
    )
    shutil.rmtree(project, ignore_errors=True)

    for folder in (ROOT / package for package in PACKAGES):
        installed, name = Path(paths["purelib"], folder.name), folder.name
        where = run(python, "-c", f"import {name}; print({name}.__file__)", cwd=tmp_path)
        assert installed.samefile(Path(where.strip()).parent)
        ours = [path for path in folder.rglob("*.*") if "__pycache__" not in path.parts]
        assert not [p for p in ours if not (installed / p.relative_to(folder)).exists()]
    maps = Path(paths["purelib"], "wind_kit", "data")
    assert not [p for p in (ROOT / "data").glob("*.[!p]*") if not (maps / p.name).exists()]

    wl.write(simulate_study(stations=8, end="2011-02-10", leads=(18,)), tmp_path / "data.csv")
    (tmp_path / "farm.csv").write_text("station,lat,lon,mean_wind\n007,52.5,9.1,4.4\n")
    command = shutil.which("wind-lib", path=paths["scripts"])
    run(command, "calibrate", "data.csv", "-o", "forecast.nc", "--window", "30", cwd=tmp_path)
    run(command, "interpolate", "forecast.nc", "--onto", "farm.csv", "-o", "out.csv", cwd=tmp_path)
    farm = wl.read(tmp_path / "out.csv").sel(station="007")
    assert farm.mu.count() > 10
    assert (farm.sigma > farm.kriging_sd).all()


def test_the_book_installs_all_that_its_chapters_and_their_guards_import():
    extras = PROJECT["optional-dependencies"]
    wanted, have = PROJECT["dependencies"] + extras["plots"] + extras["book"], set()
    while wanted:
        each = Requirement(wanted.pop())
        needed = not each.marker or each.marker.evaluate({"extra": ""})
        if needed and (name := canonicalize_name(each.name)) not in have:
            have.add(name)
            with suppress(metadata.PackageNotFoundError):
                wanted += metadata.requires(name) or []
    homes = metadata.packages_distributions()
    for path in [*(ROOT / "tests/prose").glob("*.py"), *(ROOT / "notebooks").glob("*.py")]:
        for module in re.findall(r"(?m)^ *(?:from|import) (\w+)", path.read_text("utf-8")):
            if module in homes and not module.startswith("wind_"):
                assert have & set(map(canonicalize_name, homes[module])), (path.name, module)
