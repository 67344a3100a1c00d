"""Length frequencies: MUSSEL's mixture, seasons, its export, and a simulated population.

Start at `mixture.py` for one sample, or `season.py` for many dates.
"""
