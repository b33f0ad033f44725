"""Bad input is refused with its place, its cause and a remedy."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import wind_lib as wl
from tests.io import made_up

HEADER = "station,valid_time,lead,lat,lon,obs,m1,m2\n"
GOOD = "A,2012-01-01 06:00,6,50,8,3.1,4,5\n"


def refusal(path, **options):
    with pytest.raises(wl.InputError) as error:
        wl.read(path, **options)
    message = str(error.value).replace(str(path), "FILE")
    assert "FILE" in message
    assert ";" in message  # the remedy follows
    assert len(message) < 320
    return message


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("B,2012-01-01 06:00,6,50,8,calm,4,5", "'obs' is 'calm'"),
        ("B,2012-01-01 06:00,6,50,8,-0.5,4,5", "'obs' is '-0.5'"),
        ("B,2012-01-01 06:00,6,50,8,3,4,151", "'m2' is '151"),
        ("B,2012-01-01 06:00,6,50,8,3,inf,5", "'m1' is 'inf'"),
        ("B,2012-01-01 06:00,6,95,8,3,4,5", "a latitude"),
        ("B,2012-01-01 06:00,6,50,400,3,4,5", "a longitude"),
        ("B,2012-01-01 06:00,6,,8,3,4,5", "'lat' is empty"),
        ("B,2012-01-01 06:00,-6,50,8,3,4,5", "a lead time"),
        ("B,2012-01-01 06:00,,50,8,3,4,5", "'lead' is empty"),
        ("B,2012-02-30 06:00,6,50,8,3,4,5", "'valid_time' is '2012-02-30"),
        ("B,0001-01-01 06:00,6,50,8,3,4,5", "in the years"),
        ("B,9999-12-31 06:00,6,50,8,3,4,5", "in the years"),
        ("B,today,6,50,8,3,4,5", "'valid_time' is 'today'"),
        ("B,,6,50,8,3,4,5", "'valid_time' is empty"),
        (",2012-01-01 06:00,6,50,8,3,4,5", "'station' is empty"),
        ("A,2012-01-01 06:00,6,50,8,3.2,4,5", "station 'A' has other values"),
        ("A,2012-01-02 06:00,6,51,8,3.2,4,5", "if it moved"),
        ("B,2012-01-01 06:00,6,50,8,3", "6 fields"),
        ("B,2012-01-01 06:00,6,50,8,3,1,4,5", "9 fields"),
        ('"B,2012-01-01 06:00,6,50,8,3,4,5', "quotes"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, row, words):
    (path := tmp_path / "data.csv").write_text(f"{HEADER}{GOOD}\n{row}\n")
    message = refusal(path)
    assert "line 4" in message
    assert words in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (HEADER.replace("lat", "north") + GOOD, "'lat'"),
        (HEADER.replace("valid_time", "when") + GOOD, "'valid_time'"),
        (HEADER.replace("m2", "M1") + GOOD, "twice"),
        (HEADER.replace("m1,m2", "u,v") + GOOD, "no members"),
        ("\x89PNG\r\n\x1a\n\0\0\0", "neither"),
    ],
)
def test_a_bad_table(tmp_path, content, words):
    (path := tmp_path / "data.csv").write_bytes(content.encode("latin-1"))
    assert words in refusal(path)


def test_a_missing_file(tmp_path):
    assert "check the path" in refusal(tmp_path / "absent.csv")
    assert "check the path" in refusal(tmp_path)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.98])
def test_a_truncated_netcdf_file(tmp_path, form, share):
    wl.read(made_up.table()).to_netcdf(path := tmp_path / "data.nc", format=form)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    assert "NetCDF" in refusal(path)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data.drop_vars("obs"), "lacks 'obs'"),
        (lambda data: data.assign(obs=-data.obs), "station -12"),
        (lambda data: data.assign(obs=data.obs.assign_attrs(units="K")), "'K'"),
        (lambda data: data.assign(obs=data.obs.isel(lead=0)), "dimensions"),
        (lambda data: data.assign_coords(station=list("aabcde")), "more than once"),
        (lambda data: data.assign_coords(init_time=np.arange(14)), "dates"),
        (lambda data: data.assign_attrs(wind_lib_format_version=99), "upgrade"),
        (lambda data: xr.Dataset({"t": ("x", [1.0])}), "lacks"),
    ],
)
def test_a_bad_netcdf_file(tmp_path, spoil, words):
    spoil(wl.read(made_up.table())).to_netcdf(path := tmp_path / "data.nc")
    assert words in refusal(path)


@pytest.mark.slow
@given(
    st.integers(0, 100), st.integers(0, 9), st.binary(max_size=4) | st.sampled_from([b'"', b"\n"])
)
@pytest.mark.filterwarnings("ignore::wind_lib.DataWarning")
def test_damage_gives_a_data_set_or_a_message(tmp_path_factory, at, lost, noise):
    content = (HEADER + GOOD + GOOD.replace("A", "B")).encode()
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(content[:at] + noise + content[at + lost :])
    try:
        assert "lat" in wl.read(path).coords
    except wl.InputError:
        refusal(path)
