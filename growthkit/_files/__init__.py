"""Reading tables, and MUSSEL's input files.

Start at `read_table.py`: sources → archives → text/ or workbooks/ → grid → layout → cells.
`download` serves sources, and `strays` serves layout. Each step records what it detects in `found`,
which becomes the table's attrs. Its warnings are kept there too.
"""
