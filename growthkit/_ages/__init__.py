"""Length at age: least squares, age correction, and groups or curves compared.

Start at `growth.py`.
"""
