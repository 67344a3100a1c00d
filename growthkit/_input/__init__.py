"""What the user passes, checked: columns, dates and options, and the errors that refuse them.

Start at `columns.py`. Every estimator reads its data through `column` and `complete_rows`.
"""
