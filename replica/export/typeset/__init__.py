"""From an expression to display equations that fit a column. `export.latex` is the layer above.

`tidy` rewrites as a physicist would, `boxes` holds the result as sums of fractions, `widths`
measures LaTeX without running it, and `layout` names the long parts and breaks the lines.
"""
