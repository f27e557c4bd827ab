"""Joins the formats to the classes that offer them; see `symfun.common.hooks`."""

from combinatorics.formats.display import table_display
from combinatorics.formats.reading import read_table
from combinatorics.tables import table

table.READ.fill(read_table)
table.DISPLAY.fill(table_display)
