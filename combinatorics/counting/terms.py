"""Reading a large flint polynomial term by term."""

from collections.abc import Iterator

from flint import fmpz, fmpz_mpoly

from symfun.common.watch import tracked


def each_term(polynomial: fmpz_mpoly) -> Iterator[tuple[tuple[int, ...], fmpz]]:
    """The exponents and coefficient of each term, one at a time and with progress.

    flint's own `terms` first makes an object of every exponent of every term. For millions of
    terms that takes gigabytes and many seconds, during which nothing can stop it.

    >>> from flint import fmpz_mpoly_ctx
    >>> x, y = fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> list(each_term(3 * x**2 - y))
    [((2, 0), 3), ((0, 1), -1)]
    """
    for at in tracked(range(len(polynomial)), len(polynomial), every=2000):
        yield tuple(map(int, polynomial.monomial(at))), polynomial.coefficient(at)
