"""What the chapters share: the study that they run on, a cache, and ways to show results.

This package serves the notebooks. A program that forecasts wind has no need of it.
"""

import warnings

from .cache import cached
from .gusts import gusts_left_out, gusts_with_mean_wind
from .page import PAPER, REAL, SIMULATED, THEORY, plain, say, show, table, with_interval
from .study import Study, load_study

# The manual says what screening finds in the book's data. Any other DWD station is quieted too.
warnings.filterwarnings("ignore", r"(passed over|followed a).* at '\d{5}' |followed a.* at 'SIM")
warnings.filterwarnings("ignore", r"passed over.* 'SIM010' \(on 2012-02-04, ")  # a false alarm

__all__ = ["Study", "cached", "gusts_left_out", "gusts_with_mean_wind", "load_study"]
__all__ += ["PAPER", "REAL", "SIMULATED", "THEORY"]
__all__ += ["plain", "say", "show", "table", "with_interval"]
