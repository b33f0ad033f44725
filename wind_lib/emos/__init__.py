"""Ensemble model output statistics (Section 3.2), on plain arrays."""

from .ensemble_statistics import ensemble_moments
from .flags import Flag
from .local import LocalFit, fit_local
from .pooled import PooledFit, RegionalFit, fit_pooled, fit_regional

__all__ = ["Flag", "LocalFit", "PooledFit", "RegionalFit"]
__all__ += ["ensemble_moments", "fit_local", "fit_pooled", "fit_regional"]
