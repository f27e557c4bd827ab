"""The sites of a boundary, taken along the chain.

`transfer` takes regions one by one in `levels`, or the last few together `by_rows` if they commute.
`products` and `staggered` multiply them out instead. `powers` is the dependence on a size.
"""
