"""Reading tables, and MUSSEL's input files.

Start at `read_table.py`: sources → decoding → text_grid or sheet_grid → layout → cells.
"""
