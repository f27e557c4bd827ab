"""Sums along the chain, at an N that is symbolic or too large to write them out.

In a tuple of terms, one from each operator, those that overlap form clusters. A cluster of summed
terms fits in N - c places and one with a fixed term in a single place, once N is large enough for
the longest. By inclusion and exclusion, whatever depends only on how the terms overlap is then a
polynomial in N. So it is computed on a few short chains, and interpolated.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from math import lcm, prod
from typing import NamedTuple

import sympy
from flint import fmpz_mpoly

from replica.exact.symbols import N, Size
from replica.moments.ring.sweep import Patterns, Terms
from replica.moments.ring.workspace import Workspace
from replica.operators import algebra, chain
from replica.operators.operator import Operator
from symfun.common.watch import tracked


class Interpolated(NamedTuple):
    """Polynomials over one denominator, none of them 0. They are right for N >= `least_qubits`.

    Each is filed under the class of its tuples of strings. F tells no tuples apart, and so has ().
    """

    values: dict[Patterns, fmpz_mpoly]
    denominator: int
    least_qubits: int


class _Summed(NamedTuple):
    """A string other than the identity in a sum along the chain, and how it is shifted."""

    modes: algebra.Modes
    shift: chain.Shift

    @property
    def grows(self) -> bool:
        """Whether it is an odd Pauli word, whose Jordan-Wigner tail lengthens as it moves."""
        return len(self.modes) % 2 == 1 and not self.shift.as_fermions


def without_repeats(operators: Iterable[Operator]) -> list[Operator]:
    """Each object once. Comparing long operators by value would cost more than it saves."""
    return list({id(operator): operator for operator in operators}.values())


def _summed(operator: Operator) -> list[_Summed]:
    return [
        _Summed(modes, shift)
        for shift, part in operator.sums.items()
        for modes in part.terms
        if modes
    ]


def is_local(operator: Operator) -> bool:
    """Whether its strings keep their lengths as N grows, unlike those of sum(X1)."""
    return not any(term.grows for term in _summed(operator))


def longest_string(operator: Operator, qubits: Size) -> int:
    """The length of its longest string. One that grows with N is refused unless N is an int.

    >>> longest_string(Operator.parse("sum(X1)"), 5)
    9
    """
    lengths = list(map(len, operator.fixed.terms))
    for term in _summed(operator):
        if not term.grows:
            lengths.append(len(term.modes))
        elif isinstance(qubits, int):
            steps = max(chain.places(*term, qubits) - 1, 0)
            lengths.append(len(term.modes) + 2 * steps)
        else:
            letters, _ = algebra.to_letters(term.modes)
            word = " ".join(f"{letter}{qubit}" for qubit, letter in letters.items())
            raise ValueError(
                f"the sum of {word} along the chain has Majorana strings that grow with N, since "
                "it holds an odd number of X and Y. It works for an integer N, but not for a "
                "symbolic one"
            )
    return max(lengths, default=0)


def identity_part(operator: Operator, qubits: Size) -> sympy.Expr:
    """The coefficient of the identity on N qubits. A formula holds where every term fits once.

    >>> [identity_part(Operator.parse("sum(3 I4)"), n) for n in (2, 5, sympy.Symbol("N"))]
    [0, 6, 3*N - 9]
    """
    total = operator.fixed.terms.get((), sympy.S.Zero)
    for shift, part in operator.sums.items():
        places = chain.places((), shift, qubits) if isinstance(qubits, int) else qubits - shift.gap
        total += part.terms.get((), 0) * places
    return algebra.scalar(total).get((), sympy.S.Zero)


def _strings_on(operator: Operator, length: int) -> algebra.Terms:
    """Its terms other than the identity, on a chain of this length. A symbol N is left alone."""
    sums = {shift: part.terms for shift, part in operator.sums.items()}
    terms = algebra.add(operator.fixed.terms, chain.written_out(sums, length))
    return {modes: value for modes, value in terms.items() if modes}


def cut_off(operator: Operator, length: int, qubits: Size) -> Operator:
    """The operator with its sums written out on this length, but their identities on all N qubits.

    >>> cut_off(Operator.parse("sum(1 + Z1)"), 2, sympy.Symbol("N"))
    N + Z1 + Z2
    """
    if not operator.has_sum:
        return operator
    return Operator({(): identity_part(operator, qubits), **_strings_on(operator, length)})


def least_qubits(operators: Iterable[Operator]) -> int:
    """The fewest qubits on which the operators fit."""
    return max(1, *(operator.qubits for operator in operators))


def settled_qubits(operators: Sequence[Operator], head: int = 0) -> int:
    """An N from which the ends of the chain cut off no cluster of terms.

    A cluster starts no further right than some term is written, or than the first `head` qubits,
    which the boundary may tell apart. Each summed term can lengthen it by all of its qubits but
    one, and then a gap may have to stay free.

    >>> settled_qubits([Operator.parse("sum(Z1 + X1 X2)")] * 4)
    6
    """
    summed = list(map(_summed, operators))
    spans = (
        max((chain.last_qubit(x.modes) - chain.last_qubit(x.modes[:1]) for x in own), default=0)
        for own in summed
    )
    gap = max((term.shift.gap for own in summed for term in own), default=0)
    return max(least_qubits(operators), head) + sum(spans) + gap


def sample_lengths(operators: Sequence[Operator], head: int = 0) -> range:
    """The short chains whose values fix the polynomial in N, one more than its degree.

    Each operator with a sum adds 1 to the degree.

    >>> sample_lengths([Operator.parse("sum(X1 X2)")] * 2)
    range(4, 7)
    """
    degree = sum(bool(_summed(operator)) for operator in operators)
    start = settled_qubits(operators, head)
    return range(start, start + degree + 1)


def is_short(operators: Sequence[Operator], qubits: Size, lengths: range) -> bool:
    """Whether the sums are to be written out on all N qubits, and not sampled on these lengths.

    That is so if it is less work, or if strings grow with N. Then a symbolic N is refused.
    """
    if isinstance(qubits, int):
        return qubits <= sum(lengths) or not all(map(is_local, operators))
    for operator in operators:
        longest_string(operator, qubits)
    return False


def lagrange_weights(sizes: Sequence[Size], lengths: range) -> dict[tuple[int, ...], sympy.Expr]:
    """A polynomial's value at these sizes is the sum of weight * its value at these lengths.

    >>> lagrange_weights([sympy.Symbol("N")], range(2, 4))
    {(2,): 3 - N, (3,): N - 2}
    """

    def weight(size: Size, n: int) -> sympy.Expr:
        return sympy.Mul(*(sympy.S(size - m) / (n - m) for m in lengths if m != n))

    return {x: prod(map(weight, sizes, x)) for x in product(lengths, repeat=len(sizes))}


def lowered(start: int, floor: int, holds: Callable[[int], bool]) -> int:
    """The least N >= floor from which a formula `holds`, given that it does from `start` on."""
    while start > floor and holds(start - 1):
        start -= 1
    return start


def _weighted_sum(
    space: Workspace, samples: Sequence[Interpolated], weights: Iterable[sympy.Expr]
) -> Interpolated:
    """The sum of weight * sample, class by class."""
    factors, below = space.whole(weights)
    common = lcm(*(sample.denominator for sample in samples))
    values: dict[Patterns, fmpz_mpoly] = {}
    for sample, factor in zip(samples, factors, strict=True):
        scale = factor * (common // sample.denominator)
        for patterns, value in sample.values.items():
            values[patterns] = values.get(patterns, space.zero) + value * scale
    values = {patterns: value for patterns, value in values.items() if value}
    return Interpolated(values, common * below, samples[0].least_qubits)


def along_chain(
    space: Workspace,
    operators: Sequence[Operator],
    qubits: Size,
    kernel: Callable[[list[Terms]], Mapping[Patterns, fmpz_mpoly]],
    lowest: bool = True,
) -> Interpolated:
    """What the kernel gives for the operators on N qubits, as polynomials in N if it is symbolic.

    The kernel takes operators with integer coefficients. It must be linear in each, and blind to
    where a cluster lies. Without `lowest`, no work goes into lowering the result's `least_qubits`.
    """
    distinct, least = without_repeats(operators), least_qubits(operators)

    def on(length: int) -> Interpolated:
        """The value with the sums written out on this length, but their identities on N."""
        whole = {id(x): space.whole_values(cut_off(x, length, qubits).terms) for x in distinct}
        strings, denominators = zip(*(whole[id(x)] for x in operators), strict=True)
        values = {patterns: x for patterns, x in kernel(list(strings)).items() if x}
        return Interpolated(values, prod(denominators), least)

    if not any(map(_summed, operators)):
        return on(least)
    lengths = sample_lengths(operators)
    if is_short(distinct, qubits, lengths):
        return on(int(qubits))
    samples = [on(length) for length in tracked(lengths, len(lengths))]

    def holds_on(n: int) -> bool:
        weights = [*lagrange_weights([n], lengths).values(), sympy.S.NegativeOne]
        return not _weighted_sum(space, [*samples, on(n)], weights).values

    # Few clusters are as long as they could be, so the formula often holds on shorter chains too.
    floor = least if lowest and not isinstance(qubits, int) else lengths.start
    formula = _weighted_sum(space, samples, lagrange_weights([qubits], lengths).values())
    return formula._replace(least_qubits=lowered(lengths.start, floor, holds_on))


def _weight_on(operator: Operator, length: int) -> sympy.Expr:
    """The sum of |coefficient|^2 over the terms other than the identity, on a chain."""
    return sympy.Add(*(x * sympy.conjugate(x) for x in _strings_on(operator, length).values()))


def norm(operator: Operator, qubits: Size = N) -> sympy.Expr:
    """Tr O'O / 2^N, where O' is the adjoint. A formula holds from `least_norm_qubits` on.

    It is there to divide by, so an operator that is 0 is refused.

    >>> norm(Operator.parse("sum(Z1 + 2 X1 X2)"), sympy.Symbol("N"))
    5*N - 4
    """
    longest_string(operator, qubits)
    constant = identity_part(operator, qubits) * identity_part(operator.dagger(), qubits)
    start = settled_qubits([operator])
    if isinstance(qubits, int) and (qubits <= start or not is_local(operator)):
        weight = _weight_on(operator, qubits)
    else:
        first = _weight_on(operator, start)
        slope = _weight_on(operator, start + 1) - first if operator.has_sum else 0
        weight = first + slope * (qubits - start)
    if (found := sympy.expand(constant + weight)) == 0:
        raise ValueError(
            f"operator must not be 0, which cannot be normalised; its terms on N = {qubits} qubits "
            "add up to 0"
        )
    return found


def least_norm_qubits(operator: Operator) -> int:
    """The least N from which the formula of `norm` holds, for an operator with local sums."""

    def is_linear_from(length: int) -> bool:
        first, second, third = (_weight_on(operator, length + step) for step in range(3))
        return bool(sympy.expand(first - 2 * second + third) == 0)

    return lowered(settled_qubits([operator]), least_qubits([operator]), is_linear_from)
