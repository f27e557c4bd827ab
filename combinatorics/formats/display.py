"""A table in a notebook."""

from combinatorics.tables.table import Table

_DRAWN_MODES = 40


def table_display(table: Table) -> str | None:
    """The 0/1 matrix, or None if it is empty or too wide to read."""
    if not 0 < table.max_mode <= _DRAWN_MODES:
        return None
    body = r" \\ ".join(" & ".join(map(str, row)) for row in table.to_matrix())
    return rf"$\left(\begin{{array}}{{{'c' * table.max_mode}}} {body} \end{{array}}\right)$"
