"""Estimate how fish and shellfish grow, without starting values."""

from . import datasets
from ._age_correction import correct_age
from ._errors import DataError, FitError, GrowthWarning, NoAsymptoteError
from ._growth import fit_growth

__version__ = "0.1.0"

__all__ = [
    "DataError",
    "FitError",
    "GrowthWarning",
    "NoAsymptoteError",
    "correct_age",
    "datasets",
    "fit_growth",
]
