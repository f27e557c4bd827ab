"""Couplings such as J[1], from SymPy's IndexedBase, for code that knows only plain symbols."""

import sympy


def without_indexed(expr: sympy.Basic) -> sympy.Basic:
    """The expression with a plain symbol called "J[1]" in place of each J[1].

    SymPy counts both J[1] and J among the free symbols of J[1], and neither acts as a variable.

    >>> without_indexed(sympy.IndexedBase("J")[1] ** 2).free_symbols
    {J[1]}
    """
    couplings = expr.atoms(sympy.Indexed)
    # The made-up assumption keeps it apart from a user's own symbol of that name.
    return expr.xreplace({x: sympy.Symbol(str(x), indexed=True) for x in couplings})
