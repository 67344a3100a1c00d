"""Live controls for the notebooks. Importing this loads ipywidgets and matplotlib."""

from .._numerics.progress import progress
from ._live import choice, live, slider, switch
from ._workbench import workbench

__all__ = ["choice", "live", "progress", "slider", "switch", "workbench"]
