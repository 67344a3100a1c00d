"""The two-step method and the classical straight-line plots.

Start at `classical.py`; `two_step.py` builds on its Gulland–Holt plot.
"""
