"""Users' files of measurements, read into a `DataSet`. `eosframe.fitting` compares models with one.

reading     `read_data`, which calls the rest in this order
sheets      a text, a workbook or a frame as rows of cells
header      which row has the titles
naming      which quantity each column is, with what the user has said
titles      what one title means
body        the rows of numbers below the header
columns     from titled numbers to columns in SI
thermoml    that format, straight to columns
dataset     the result

The command line reads two more kinds of table with the same parts.

analysis    the composition of one sample
cases       one state or flash to a row
case_titles what a title means there
amounts     what "mol %" or "4 ppm" means, for both

Encodings, delimiters and decimal signs are left to `eosframe.files`, and units to `eosframe.units.parser`.
"""
