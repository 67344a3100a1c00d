"""Live controls for the notebooks. Importing this loads ipywidgets and matplotlib."""

from .._progress import progress
from ._live import choice, live, slider, switch

__all__ = ["choice", "live", "progress", "slider", "switch"]
