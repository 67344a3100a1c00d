"""Estimate how fish and shellfish grow, without starting values."""

from . import datasets
from ._age_correction import correct_age
from ._errors import DataError, FitError, GrowthWarning, NoAsymptoteError
from ._growth import fit_growth
from ._linear_plots import bertalanffy_plot, ford_walford, gulland_holt
from ._population import simulate_population
from ._two_step import fit_two_step

__version__ = "0.1.0"

__all__ = [
    "DataError",
    "FitError",
    "GrowthWarning",
    "NoAsymptoteError",
    "bertalanffy_plot",
    "correct_age",
    "datasets",
    "fit_growth",
    "fit_two_step",
    "ford_walford",
    "gulland_holt",
    "simulate_population",
]
