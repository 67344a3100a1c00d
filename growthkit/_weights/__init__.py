"""Length–weight and condition. Start at `length_weight.py`."""
