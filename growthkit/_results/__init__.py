"""The one shape of result: limits, checks, summary, report and shared drawing.

Start at `result.py`, which lists what a method must supply. `each.py` tabulates many results.
"""
