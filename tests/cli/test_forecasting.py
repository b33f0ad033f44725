"""``calibrate`` and ``interpolate``."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wind_lib as wl
from tests.io import made_up


@pytest.mark.slow
@pytest.mark.parametrize("family", ["truncated-normal", "gamma", "truncated-logistic"])
def test_either_format_gives_what_the_library_gives(run, family):
    forecast = wl.calibrate(wl.read("data.csv"), family, 9, start="2012-01-17")
    expected = wl.interpolate(forecast, made_up.points())
    for suffix in ["csv", "nc"]:
        run(f"calibrate data.csv -o f.{suffix} --window 9 --start 2012-01-17 --family {family}")
        run(f"interpolate f.{suffix} --onto points.csv -o p.{suffix}")
        field = wl.read(f"p.{suffix}")
        assert field.family == family
        for name in ["mu", "sigma", "kriging_sd"]:
            xr.testing.assert_allclose(field[name], expected[name], rtol=1e-9)


def test_start_and_end_are_inclusive(run):
    told = run("calibrate data.csv -o f.csv --window 9 --start 2012-01-16 --end 2012-01-17")
    days = pd.read_csv("f.csv").valid_time.str[:10]
    assert days.value_counts().to_dict() == {"2012-01-16": 12, "2012-01-17": 12}
    assert "24 forecasts" in told.out


def test_onto_a_grid(run):
    run("calibrate data.csv -o f.nc --window 9 --simplified --start 2012-01-18")
    assert "38 forecasts" in run("interpolate f.nc --onto grid.nc -o g.nc").out
    field = xr.load_dataset("g.nc")
    np.testing.assert_equal(
        field.mu[0, 0].isnull().values, made_up.grid().mean_wind.isnull().values
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("calibrate data.csv -o old.csv", "too short for a window of 70"),
        ("calibrate data.csv -o old.csv --window 0", "window must"),
        ("calibrate data.csv -o old.csv --start 2013-01-01", "no run from 2013"),
        ("calibrate data.csv -o old.csv --start soon", "write a date"),
        ("calibrate absent.csv -o old.csv", "absent.csv"),
        ("calibrate points.csv -o old.csv", "points.csv lacks 'ensemble'"),
        ("calibrate f.csv -o old.csv", "f.csv lacks 'ensemble'"),
        ("calibrate data.csv -o ./data.csv --window 9", "is an input"),
        ("calibrate data.csv -o out.txt --window 9", ".csv or .nc"),
        ("calibrate data.csv -o no/out.csv --window 9", "no folder"),
        ("interpolate data.csv --onto points.csv -o old.csv", "data.csv lacks 'mu'"),
        ("interpolate f.csv --onto points.csv -o points.csv", "is an input"),
        ("interpolate f.csv --onto old.csv -o new.csv", "old.csv has no 'mean_wind'"),
    ],
)
def test_bad_input_changes_no_file(run, line, words):
    made_up.saved(made_up.points().drop(columns="mean_wind"), "old.csv")
    run("calibrate data.csv -o f.csv --window 9 --simplified --start 2012-01-18")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert words in run(line, status=1).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_ctrl_c_while_writing_keeps_the_old_output(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    Path("f.csv").write_text("old")
    before = sorted(Path().iterdir())
    monkeypatch.setattr(pd.DataFrame, "to_csv", interrupt)
    assert "interrupted" in run("calibrate data.csv -o f.csv --window 9", status=130).err
    assert Path("f.csv").read_text() == "old"
    assert sorted(Path().iterdir()) == before


@pytest.mark.slow
def test_as_a_program(run):
    command = [sys.executable, "-m", "wind_lib", "calibrate", "data.csv", "-o", "f.nc"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("wind-lib: error: data.csv is too short")
    assert done.stderr.count("\n") == 1
