"""The commands that gather other files into one data set."""

from argparse import Namespace
from pathlib import Path

import xarray as xr

from wind_lib.errors import InputError

from ..datasets.ciens import read_ciens
from ..io import write
from ..io.arrays.maps import load_map
from . import inputs, outputs


def convert(options: Namespace) -> None:
    """Gather forecasts, observations and station details in one clean file."""
    outputs.output(options, options.output)
    _save_data(inputs.read_data(options), options.output)


def ciens(options: Namespace) -> None:
    """Turn a download of CIENS, the paper's own ensemble, into a study file."""
    path = outputs.output(options, options.output)
    inside = [Path(options.folder, name).resolve() for name in ("run0", "observations")]
    if any(path.resolve().is_relative_to(folder) for folder in inside):
        raise InputError(f"{path} lies among the inputs; choose another place")
    atlas = options.mean_wind and load_map(options.mean_wind, inputs.file_options(options))
    period = options.start, options.end, options.lead or [6, 12, 18]
    data = read_ciens(options.folder, options.stations, *period, progress=options.progress)
    _save_data(atlas.sample(data) if atlas else data, path)


def _save_data(data: xr.Dataset, path: str | Path) -> None:
    write(data, path)
    present = data.ensemble.notnull().any("member")
    print(
        f"Wrote {int(present.sum()):,} ensemble forecasts to {path}; "
        f"{int((present & data.obs.isnull()).sum()):,} of them have no observation."
    )
    print("  runs: {}, lead times: {}, stations: {}, members: {}".format(*data.ensemble.shape))
