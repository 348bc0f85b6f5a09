"""For plugins that read files of their own: text in any usual encoding, tables of numbers, and units.

`ef.read_data` is built from the same parts.
"""

from eosframe.files.parameters import parameter_table
from eosframe.files.table import TextTable, split_table
from eosframe.files.text import read_text
from eosframe.units.parser import parse_unit

__all__ = ["TextTable", "parameter_table", "parse_unit", "read_text", "split_table"]
