"""Curves, searches and derivatives. Nothing here words a message or draws.

Start at `curves.py` for the formulas, then `curve_search.py` for how one is fitted.
"""
