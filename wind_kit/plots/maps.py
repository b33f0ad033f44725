"""Maps of stations and grids. The borders are our own extract, so nothing is downloaded."""

import json
from functools import cache
from typing import Any

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from wind_lib._arrays import Floats, Ints
from wind_lib.geometry import RotatedPole

from .._files import DATA

MARGIN = 0.06  # around the places, as a share of the map's longer side
LEAST_MARGIN = 20_000.0  # m
NARROWEST = 0.6  # the shorter side of a map, as a share of the longer
REGIONAL = 6e6  # m from the centre; a wider view shows the whole world


def map_axes(
    places: xr.Dataset | xr.DataArray, rows: int = 1, columns: int = 1, width: float = 7.5
) -> tuple[Figure, Any]:
    """Return a figure ``width`` inches wide, and its maps, as ``plt.subplots`` would.

    The maps show coasts and borders around the ``lat`` and ``lon`` of ``places``.
    """
    projection, limits = _frame(*xr.broadcast(places.lat, places.lon))
    wide, high = np.ptp(limits, axis=1)
    size = width, rows * (0.93 * high / wide * width / columns + 0.8)  # room for a title and a bar
    figure, axes = plt.subplots(
        rows, columns, figsize=size, layout="compressed", subplot_kw={"projection": projection}
    )
    draw = _draw_countries if _within_countries(projection, limits) else draw_world
    for panel in np.ravel(axes):
        panel.set(xlim=limits[0], ylim=limits[1])
        draw(panel)
    return figure, axes


def world_axes(figure: Figure, lat: Floats, lon: Floats, place: tuple = (1, 1, 1)) -> Any:
    """Add one map around some places to a figure, with coasts, borders and a graticule."""
    projection, limits = _frame(lat, lon)
    axes = figure.add_subplot(*place, projection=projection)
    axes.set(xlim=limits[0], ylim=limits[1])
    draw_world(axes)
    level_at_the_edge = {"x_inline": False, "y_inline": False, "rotate_labels": False}
    axes.gridlines(draw_labels=["left", "bottom"], color="0.6", linewidth=0.3, **level_at_the_edge)
    return axes


def station_map(axes: Any, values: xr.DataArray, **style: Any) -> ScalarMappable:
    """Colour a dot for each value at its ``lat`` and ``lon``. ``style`` goes to ``scatter``."""
    known, (x, y) = values.notnull().values, _positions(axes, values)
    style = {"s": 20, "edgecolors": "0.2", "linewidths": 0.3, "zorder": 3} | style
    return axes.scatter(x[known], y[known], c=values.values[known], **style)


def grid_map(axes: Any, values: xr.DataArray, **style: Any) -> ScalarMappable:
    """Colour the cells of a grid with ``lat`` and ``lon``. ``style`` goes to ``pcolormesh``."""
    style.setdefault("zorder", 1)
    # Cartopy's own pcolormesh would project every cell again, and reset the map's extent.
    return Axes.pcolormesh(axes, *map(_corners, _positions(axes, values)), values.values, **style)


def colour_bar(drawn: ScalarMappable, axes: Any, label: str, **style: Any) -> None:
    """Put a key with its ``label`` and unit below one map, or below several that share it."""
    panels = list(np.ravel(axes))
    style = {"location": "bottom", "shrink": 0.85, "aspect": 22, "pad": 0.02} | style
    panels[0].figure.colorbar(drawn, ax=panels, label=label, **style)


def project(projection: Any, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    """Return places as x and y of a map's projection."""
    points = projection.transform_points(ccrs.PlateCarree(), np.asarray(lon), np.asarray(lat))
    return points[..., 0], points[..., 1]


def border_lines(lat: Floats, lon: Floats) -> Any:
    """Return the coasts and borders around some places, as shapely's lines of lon and lat."""
    box = shapely.box(lon.min(), lat.min(), lon.max(), lat.max())
    detailed = shapely.box(*shapely.total_bounds(_countries())).contains(box)
    lines = shapely.boundary(_countries()) if detailed else _world()
    return shapely.union_all(shapely.clip_by_rect(lines, *box.bounds))


def _positions(axes: Any, values: xr.DataArray) -> tuple[Floats, Floats]:
    """Return x and y of each value on a map."""
    lat, lon = (values[name].variable.set_dims(values.sizes).values for name in ("lat", "lon"))
    return project(axes.projection, lat, lon)


def _corners(centres: Floats) -> Floats:
    wider = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (wider[1:, 1:] + wider[:-1, 1:] + wider[1:, :-1] + wider[:-1, :-1]) / 4


def _frame(lat: ArrayLike, lon: ArrayLike) -> tuple[Any, Floats]:
    """Return a projection centred on some places, and rows with the limits of its x and y."""
    lat, lon = np.ravel(lat), np.ravel(lon)
    pole = RotatedPole.centred_on(lat, lon)
    projection = ccrs.LambertAzimuthalEqualArea(pole.lon + 180, 90 - pole.lat)
    x, y = project(projection, lat, lon)
    if not np.hypot(x, y).max() < REGIONAL:
        world = ccrs.PlateCarree(pole.lon + 180)
        return world, np.array([world.x_limits, world.y_limits])
    sides = np.ptp([x, y], axis=1)
    sides += 2 * max(MARGIN * sides.max(), LEAST_MARGIN)
    sides = np.maximum(sides, NARROWEST * sides.max())
    middle = np.array([x.min() + x.max(), y.min() + y.max()]) / 2
    return projection, np.column_stack([middle - sides / 2, middle + sides / 2])


def _within_countries(projection: Any, limits: Floats) -> bool:
    """Say whether our extract of countries fills a frame. Beyond it, land would look like sea."""
    x, y = np.meshgrid(*(np.linspace(low, high, 5) for low, high in limits))
    lon_lat = ccrs.PlateCarree().transform_points(projection, x, y)[..., :2]
    south_west, north_east = shapely.total_bounds(_countries()).reshape(2, 2)
    return bool(((south_west < lon_lat) & (lon_lat < north_east)).all())


def _draw_countries(axes: Any) -> None:
    """Tint the sea and the land below what a map shows, and draw the borders above it."""
    axes.set_facecolor("#EAF1F7")
    # Cartopy's add_geometries would cut and project every polygon anew, which takes seconds.
    outlines = np.split(*_projected(axes, shapely.get_rings(shapely.get_parts(_countries()))))
    land = PolyCollection(outlines, facecolors="#F7F6F2", zorder=0)
    borders = LineCollection(outlines, colors="0.4", linewidths=0.4, zorder=2)
    for layer in (land, borders):
        axes.add_collection(layer, autolim=False)


def draw_world(axes: Any) -> None:
    """Draw the coasts and borders that a map's present limits take in, anywhere on Earth."""
    xy, starts = _projected(axes, _world())
    xy[~np.isfinite(xy)] = np.nan
    # Break the lines where they leave by one edge of the projection and come back by another.
    xy[1:][np.hypot(*np.diff(xy, axis=0).T) > np.ptp(axes.projection.x_limits) / 20] = np.nan
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])

    def in_view(line: Floats) -> bool:
        ends = np.array([line[:-1], line[1:]])  # a step may cross a small map with both outside
        return bool(((low < ends.max(axis=0)) & (ends.min(axis=0) < high)).all(axis=1).any())

    lines = list(filter(in_view, np.split(xy, starts)))
    axes.add_collection(LineCollection(lines, colors="0.25", linewidths=0.5), autolim=False)


def _projected(axes: Any, lines: Any) -> tuple[Floats, Ints]:
    """Return x and y of all points of some lines, and where each line after the first starts."""
    lon, lat = shapely.get_coordinates(lines).T
    starts = np.cumsum(shapely.get_num_coordinates(lines))[:-1]
    return np.column_stack(project(axes.projection, lat, lon)), starts


@cache
def _countries() -> list[Any]:
    borders = json.loads((DATA / "borders.json").read_text("utf-8"))
    return [shapely.geometry.shape(country["geometry"]) for country in borders["features"]]


@cache
def _world() -> Any:
    """Return the coasts and borders of the world, as shapely's lines of lon and lat."""
    with (DATA / "world.npz").open("rb") as file, np.load(file) as stored:
        points = np.cumsum(stored["steps"], axis=0, dtype=np.int16) * stored["degrees"]
        line_of_point = np.repeat(np.arange(stored["lengths"].size), stored["lengths"])
    # A border along a parallel is stored by its ends alone, but on a map it must curve.
    return shapely.segmentize(shapely.linestrings(points, indices=line_of_point), 1)
