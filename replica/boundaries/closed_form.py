"""From the table of `transfer` to a formula in the sizes, and to the range in which it holds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import sympy
from flint import fmpq_mpoly

from combinatorics.sectors.spectrum import denominator_shifts
from replica.boundaries import powers
from replica.boundaries.powers import Path
from replica.boundaries.transfer import Table
from replica.exact import groups
from replica.exact.ranges import is_whole
from replica.exact.rational import Polynomials, factor, over_common_factors
from replica.exact.symbols import Size
from symfun.common.limits import check_limit
from symfun.common.watch import tick
from symfun.shapes import Partition

MAX_POWER_SIZE = 10_000_000
MAX_SYMBOLIC_POWER = 200
_Point = dict[sympy.Symbol, sympy.Expr]


def _at(size: Size, point: _Point) -> Size:
    value = sympy.expand(sympy.S(size).xreplace(point))
    return int(value) if value.is_Integer else value


def _power(
    eigenvalues: Sequence[sympy.Expr], sizes: Sequence[Size]
) -> tuple[sympy.Expr, sympy.Expr]:
    """The product of e^size, as its part with symbols in the exponents and the rest."""
    exponents: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for value, size in zip(eigenvalues, sizes, strict=True):
        exponents[value] += size
    varying = fixed = sympy.S.One
    for value, exponent in exponents.items():
        constant, rest = sympy.expand(exponent).as_coeff_Add()
        constant, rest = sympy.floor(constant), rest + constant % 1
        if value == -1 and is_whole(rest):
            rest = sympy.Add(*(x * (n % 2) for x, n in rest.as_coefficients_dict().items()))
        varying, fixed = varying * value**rest, fixed * value**constant
    return varying, sympy.expand(fixed)


@dataclass
class ClosedForm:
    """`sizes` are those of the deferred regions, and `atoms` is the ring of the table's entries."""

    table: Table
    atoms: Polynomials
    sizes: list[Size]
    qubits: Size
    group: str

    def _series(self, path: Path, size: Size, exact: bool) -> dict[sympy.Expr, list[sympy.Expr]]:
        if not isinstance(size, int):
            return powers.exponentials(path)
        for value, _ in path:
            if value not in (0, 1, -1, sympy.I, -sympy.I):
                limit = MAX_POWER_SIZE if value.is_Rational else MAX_SYMBOLIC_POWER
                check_limit(
                    f"the size of a region whose matrix gives powers of {value}", size, limit
                )
        return {sympy.S.One: [powers.at_size(path, size)]} if exact else powers.exponentials(path)

    def value(self, point: _Point | None = None, exact: Sequence[bool] | None = None) -> sympy.Expr:
        """The sum, at a substitution. An integer size is `exact`, or else put into the formula."""
        point = point or {}
        sizes, d = (
            [_at(x, point) for x in self.sizes],
            _at(groups.dimension(self.group, self.qubits), point),
        )
        series = [
            {
                path: self._series(path, size, exact is None or exact[r])
                for path in {key[r] for _, key in self.table}
            }
            for r, size in enumerate(sizes)
        ]
        bases = [{e for by_path in found.values() for e in by_path} for found in series]
        split = {choice: _power(choice, sizes) for choice in product(*bases)}
        constants = {
            c for found in series for by_e in found.values() for cs in by_e.values() for c in cs
        }
        atoms = [variable.xreplace(point) for variable in self.atoms.variables]
        ring = Polynomials(d, *atoms, *sizes, *constants, *(fixed for _, fixed in split.values()))
        images = [ring(sympy.S(atom)) for atom in atoms]

        @cache
        def binomial(r: int, j: int) -> fmpq_mpoly:
            return binomial(r, j - 1) * (ring(sizes[r]) - j + 1) / j if j else ring(1)

        # Sum over the paths of one region at a time, from the last, leaving its eigenvalue.
        sums: dict[tuple[Partition, tuple[object, ...]], fmpq_mpoly] = {
            key: x.compose(*images, ctx=ring.context) for key, x in self.table.items()
        }
        for r in reversed(range(len(sizes))):
            polynomials: dict[object, dict[sympy.Expr, fmpq_mpoly]] = {
                path: {
                    e: sum((binomial(r, j) * ring(c) for j, c in enumerate(cs)), ring(0))
                    for e, cs in by_e.items()
                }
                for path, by_e in series[r].items()
            }
            before, sums = sums, defaultdict(lambda: ring(0))
            for (mu, key), x in before.items():
                tick()
                for e, polynomial in polynomials[key[r]].items():
                    sums[mu, (*key[:r], e, *key[r + 1 :])] += x * polynomial
        terms = defaultdict(list)
        for (mu, choice), x in sums.items():
            varying, fixed = split[choice]
            terms[varying].append(
                (x * ring(fixed), denominator_shifts(mu, groups.step(self.group)))
            )
        return sympy.Add(*(power * over_common_factors(ring, x, d) for power, x in terms.items()))

    def conditions(self) -> list[sympy.Basic]:
        """That symbolic eigenvalues differ from each other and from 0, where that is needed."""
        gaps = {
            a - b
            for _, key in self.table
            for path, size in zip(key, self.sizes, strict=True)
            if not isinstance(size, int)
            for a, b in combinations(sorted({e for e, _ in path} | {sympy.S.Zero}, key=str), 2)
        }
        return [
            sympy.Ne(-gap if gap.could_extract_minus_sign() else gap, 0)
            for gap in gaps
            if gap.free_symbols
        ]

    def least_sizes(self, least_qubits: int) -> dict[sympy.Expr, int]:
        """For each symbolic size, the least from which the formula holds.

        Passing the eigenvalue 0 gives a safe bound. Terms can cancel, so each bound is then lowered
        for as long as the formula equals the exact value, identically in the other sizes.
        """
        safe = {size: 0 for size in self.sizes if not isinstance(size, int)}
        for _, key in self.table:
            for path, size in zip(key, self.sizes, strict=True):
                if size in safe:
                    safe[size] = max(safe[size], powers.zeros(path))
        least = dict(safe)
        for size in least:
            while least[size] and all(
                self._holds(fixed, least | {size: least[size] - 1}, least_qubits)
                for fixed in _slices(size, least, safe)
            ):
                least[size] -= 1
        return least

    def _holds(
        self, fixed: dict[sympy.Expr, int], least: dict[sympy.Expr, int], qubits: int
    ) -> bool:
        """Whether the formula is right at these values of the sizes, or they never occur."""
        for point in solutions(fixed):
            if point is None:
                return False
            if not fits(point, [*least.items(), (self.qubits, qubits)]):
                continue
            as_formula = [isinstance(size, int) for size in self.sizes]
            if factor(self.value(point) - self.value(point, as_formula)) != 0:
                return False
        return True


def _slices(
    size: sympy.Expr, least: dict[sympy.Expr, int], safe: dict[sympy.Expr, int]
) -> Iterator[dict[sympy.Expr, int]]:
    """`size` one below its bound, with each other size free or at a value below its safe bound."""
    others = [other for other in least if other != size]
    for values in product(*([None, *range(least[other], safe[other])] for other in others)):
        chosen = {other: n for other, n in zip(others, values, strict=True) if n is not None}
        yield chosen | {size: least[size] - 1}


def solutions(fixed: dict[sympy.Expr, int]) -> list[_Point | None]:
    """The substitutions that give these sizes these values, or [None] if they are not linear."""
    unknowns = sorted(sympy.Tuple(*fixed).free_symbols, key=str)
    try:
        found = sympy.linsolve([size - n for size, n in fixed.items()], unknowns)
    except ValueError:
        return [None]
    return [dict(zip(unknowns, values, strict=True)) for values in found]


def fits(point: _Point, bounds: Sequence[tuple[Size, int]]) -> bool:
    """Whether each size that the substitution makes a number is an integer, and large enough."""
    values = ((sympy.S(_at(size, point)), low) for size, low in bounds)
    return all(x.is_Integer and x >= low for x, low in values if x.is_number)
