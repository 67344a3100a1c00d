"""Estimate how fish and shellfish grow, without starting values."""

from . import datasets
from ._age_correction import correct_age
from ._ar1 import fit_ar1
from ._compare_groups import compare_groups
from ._compare_models import compare_models
from ._condition import fit_condition
from ._each import fit_each
from ._errors import DataError, FitError, GrowthWarning, NoAsymptoteError
from ._growth import fit_growth
from ._length_weight import fit_length_weight
from ._linear_plots import bertalanffy_plot, ford_walford, gulland_holt
from ._mixture import fit_mixture
from ._mussel_export import export_mussel
from ._mussel_files import decode_sample_code, read_mussel, read_mussel_folder
from ._population import simulate_population
from ._read_table import read_table
from ._report import report
from ._sde import fit_sde, simulate_sde
from ._season import fit_season
from ._two_step import fit_two_step

__version__ = "0.1.0"

__all__ = [
    "DataError",
    "FitError",
    "GrowthWarning",
    "NoAsymptoteError",
    "bertalanffy_plot",
    "compare_groups",
    "compare_models",
    "correct_age",
    "datasets",
    "decode_sample_code",
    "export_mussel",
    "fit_ar1",
    "fit_condition",
    "fit_each",
    "fit_growth",
    "fit_length_weight",
    "fit_mixture",
    "fit_sde",
    "fit_season",
    "fit_two_step",
    "ford_walford",
    "gulland_holt",
    "read_mussel",
    "read_mussel_folder",
    "read_table",
    "report",
    "simulate_population",
    "simulate_sde",
]
