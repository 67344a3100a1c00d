"""Repeated lengths of the same animals: the SDE and AR(1) models.

Start at `sde.py`. `records.py` reads the captures, and `path_result.py` forecasts.
"""
