"""The commands and their options. The manual's page on commands is tested against these."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module

from wind_lib._version import __version__

Add = Callable[..., object]  # a parser's add_argument

# Spelt out, so that --help need not wait for NumPy. A test holds them to the library's.
FAMILIES = ("truncated-normal", "gamma", "truncated-logistic")
MODELS = ("a", "b", "c", "d")
TRAININGS = ("window", "long-memory")
#: Each command's module, whose function of the same name does the work, and its line in the help.
COMMANDS = {
    "calibrate": ("forecasting", "Calibrate ensemble forecasts at stations."),
    "interpolate": ("forecasting", "Krige a forecast to points or a grid."),
    "train": ("regressing", "Train one regression for stations and the places between them."),
    "predict": ("regressing", "Forecast with a trained regression at stations, points or a grid."),
    "verify": ("scoring", "Score a forecast against the observations and the raw ensemble."),
    "cross-validate": ("scoring", "Rank the models by their forecasts at stations left out."),
    "convert": ("converting", "Gather forecasts, observations and station details in one file."),
    "ciens": ("converting", "Turn a download of CIENS, the paper's own ensemble, into a study."),
    "simulate": ("simulating", "Write simulated data, grids and sites to try things on."),
}
DATA = "ensembles: tables, NetCDF or GRIB files"
OUT = "a .csv or .nc file"
LISTS = ("--quantiles", "--exceed", "--lead")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Read a command line. Lists may have spaces, and DATA may stand between the options."""
    joined: list[str] = []
    for word in words:
        if len(joined) > 1 and joined[-2] in LISTS and re.fullmatch(r"[\d.,]+", word):
            joined[-1] = f"{joined[-1].rstrip(',')},{word}"
        else:
            joined.append(word)
    options, rest = parser().parse_known_args(joined)
    if rest and "data" in options and not any(word.startswith("-") for word in rest):
        options.data += rest
    elif rest:  # the command's own parser shows the options that it does have
        options.refuse(f"unrecognized arguments: {' '.join(rest)}")
    return options


def parser() -> argparse.ArgumentParser:
    """Describe the commands and their options."""
    top = argparse.ArgumentParser(
        prog="wind-lib", description="Calibrated wind forecasts, at stations and between them."
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    group = top.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(name: str, output: str, required: bool = True) -> Add:
        summary = COMMANDS[name][1]
        # An abbreviation that works today would break when an option is added.
        new = group.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        new.set_defaults(run=partial(_run, name), refuse=new.error)
        new.add_argument("-o", "--output", required=required, metavar="OUT", help=output)
        return new.add_argument

    add = command("calibrate", OUT)
    add("data", nargs="+", metavar="DATA", help=DATA)
    for add_options in (_fit, _period, _products, _ensembles, _maps):
        add_options(add)

    add = command("interpolate", OUT)
    add("forecast", metavar="FORECAST", help="the output of calibrate")
    add("data", nargs="*", metavar="DATA", help="for a drift: the ensemble at stations and targets")
    add("--onto", required=True, metavar="TARGETS", help="a table of places, a grid or a map")
    add("--model", choices=MODELS, default="d", help="c and d need a mean wind (default: d)")
    for add_options in (_drifts, _period, _products, _members, _maps):
        add_options(add)

    add = command("train", "a .nc file for the model")
    add("data", nargs="+", metavar="DATA", help=DATA)
    add("--end", metavar="DATE", help="the last observations to use (default: any)")
    for add_options in (_predictors, _heights, _ensembles, _maps):
        add_options(add)

    add = command("predict", OUT)
    add("trained", metavar="MODEL", help="the output of train")
    add("data", nargs="+", metavar="DATA", help=DATA)
    add("--onto", metavar="TARGETS", help="a table of places, a grid or a map (default: DATA's)")
    for add_options in (_heights, _period, _products, _ensembles, _maps):
        add_options(add)

    add = command("verify", "an .html report, or a .csv file for the table", required=False)
    add("forecast", metavar="FORECAST", help="a forecast at stations or points")
    add("data", nargs="*", metavar="DATA", help="more forecasts; the ensemble and observations")
    add("--rival", nargs="+", action="append", default=[], metavar="FILE", help="another method")
    _period(add)
    _ensembles(add)

    add = command("cross-validate", "a .csv file for the ranking", False)
    add("data", nargs="+", metavar="DATA", help=DATA)
    add("--folds", type=int, metavar="N", help="groups left out in turn (default: 5)")
    add("--regression", action="store_true", help="rank the regression of 'train' too")
    for add_options in (_fit, _drifts, _predictors, _period, _ensembles, _maps):
        add_options(add)

    add = command("convert", OUT)
    add("data", nargs="+", metavar="DATA", help=DATA)
    _ensembles(add)
    _maps(add)

    add = command("ciens", OUT)
    add("folder", metavar="FOLDER", help="holds run0 and observations")
    add("--stations", metavar="FILE", help="ciens_info.RData, or a table of stations")
    add("--lead", type=_number_list, action="extend", metavar="H,H", help="default: 6,12,18")
    _period(add, "2011-01-01", "2012-12-31")
    _maps(add)

    add = command("simulate", "a folder, or a .csv or .nc file for the data alone")
    add("--size", type=int, default=40, metavar="N", help="stations (default: 40)")
    add("--days", type=int, default=120, metavar="N", help="daily runs (default: 120)")
    add("--seed", type=int, default=1, metavar="N", help="default: 1")
    return top


def _run(command: str, options: argparse.Namespace) -> None:
    module = import_module(f".{COMMANDS[command][0]}", __package__)
    getattr(module, command.replace("-", "_"))(options)
    if taken := getattr(options, "taken", ""):
        print(taken)


def _ensembles(add: Add) -> None:
    """Add the options for ensembles with their observations."""
    add("--obs", nargs="+", action="extend", metavar="FILE", help="tables, NetCDF or DWD's zips")
    add("--stations", metavar="FILE", help="a table with lat and lon, or DWD's station list")
    add("--lead", type=_number_list, action="extend", metavar="H,H", help="lead times to keep (h)")
    add("--obs-units", metavar="UNIT", help="as --units, for the observations alone")
    add("--tolerance", type=float, metavar="MINUTES", help="how far an observation may be off")
    _members(add)


def _members(add: Add) -> None:
    """Add the options for ensembles alone, and for any table."""
    add("--variable", metavar="NAME", help="the forecast wind: SPEED or U,V")
    add("--height", type=float, metavar="M", help="the wind's height above the ground (10)")
    add("--init-time", metavar="TIME", help="the start of the run, where a file states none")
    add("--units", metavar="UNIT", help="such as knots or '0.1 m/s', where a file names none")
    add("--date-format", metavar="FORMAT", help="such as '%%d/%%m/%%Y %%H:%%M'")
    add("--column", type=_pair, action="append", metavar="OURS=YOURS", help="such as obs=FF")
    add("--encoding", metavar="NAME", help="the code page of a table that is not Unicode")


def _maps(add: Add) -> None:
    """Add the options for a map of the mean wind."""
    add("--mean-wind", metavar="MAP", help="NetCDF, GeoTIFF or ESRI ASCII")
    add("--map-crs", metavar="CRS", help="a map's reference system, such as EPSG:31467")
    add("--map-scale", type=float, metavar="X", help="what turns the map's values into m/s")


def _fit(add: Add) -> None:
    add("--family", choices=FAMILIES, default="truncated-logistic", help="default: %(default)s")
    add("--window", type=int, default=70, metavar="N", help="days of training (default: 70)")
    add("--simplified", action="store_true", help="fit only each station's own coefficients")
    add("--training", choices=TRAININGS, default="window", help="default: window, as in the paper")
    about = "a label for each member, such as control,perturbed*50; equal labels share a weight"
    add("--groups", type=_groups, metavar="LABELS", help=about)


def _drifts(add: Add) -> None:
    add("--drift", metavar="TERMS", help="forecast, or terms for mu such as 'ensemble,ensemble*z0'")
    add("--sigma-drift", metavar="TERMS", help="terms for log sigma")
    add("--covariate", type=_map, action="append", metavar="NAME=MAP", help="a variable's map")


def _predictors(add: Add) -> None:
    terms = {"type": lambda text: text.split(","), "action": "extend", "default": []}
    add("--predictors", **terms, metavar="TERMS", help="further terms, such as 'z0,own*z0'")


def _heights(add: Add) -> None:
    about = "a map of elevation, of model_elevation or of a predictor"
    add("--covariate", type=_map, action="append", metavar="NAME=MAP", help=about)


def _period(add: Add, start: str | None = None, end: str | None = None) -> None:
    add("--start", default=start, metavar="DATE", help=f"the first run (default: {start or 'any'})")
    add("--end", default=end, metavar="DATE", help=f"the last run (default: {end or 'any'})")


def _products(add: Add) -> None:
    numbers = {"type": _number_list, "action": "extend", "default": []}
    add("--quantiles", **numbers, metavar="P,P", help="such as 0.1,0.5,0.9")
    add("--exceed", **numbers, metavar="V,V", help="chances of more than V m/s")
    add("--plot", metavar="PICTURE", help="a map or time series: .png, .pdf or .svg")


def _number_list(text: str) -> list[float]:
    """Read numbers with commas between them."""
    try:
        if all(map(math.isfinite, numbers := [float(part) for part in text.split(",")])):
            return numbers
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers such as 0.5,12")


def _pair(text: str) -> tuple[str, list[str]]:
    ours, _, theirs = text.partition("=")
    if not theirs:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form obs=FF")
    return ours, theirs.split(",") if ours == "members" else [theirs]


def _groups(text: str) -> list[str]:
    labels = []
    for part in text.split(","):
        label, star, count = (word.strip() for word in part.partition("*"))
        if not label or (star and not (count.isdecimal() and len(count) < 5)):
            raise argparse.ArgumentTypeError(f"{text!r} is not of the form control,perturbed*50")
        labels += [label] * int(count or 1)
    return labels


def _map(text: str) -> tuple[str, str]:
    name, _, path = text.partition("=")
    if not name or not path:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form elevation=terrain.tif")
    return name, path
