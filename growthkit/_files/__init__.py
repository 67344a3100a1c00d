"""Reading tables, and MUSSEL's input files.

Start at `read_table.py`: sources → decoding → text_grid or sheet_grid → layout → cells.
`download` serves sources, `code_pages` decoding, and `strays` layout. `xlsx`, `xlsb`, `xls` and
`ods` each describe a workbook's sheets to sheet_grid, in the terms of `sheet.py`.
"""
