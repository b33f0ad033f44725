"""Maps and diagrams in the book's style. They need matplotlib and cartopy: the extra ``plots``."""

from .diagrams import COLOURS, literal, pit_histogram, reliability_diagram, use_style
from .maps import colour_bar, grid_map, map_axes, station_map

__all__ = ["COLOURS", "literal", "pit_histogram", "reliability_diagram", "use_style"]
__all__ += ["colour_bar", "grid_map", "map_axes", "station_map"]
