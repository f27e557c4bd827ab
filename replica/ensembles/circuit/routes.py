"""The blocks' routes for the mean of any k operators, closed by any boundary.

A product of minors of R is such a mean: the coefficients of some strings in some evolved strings.
"""

from functools import partial
from math import prod

import sympy

from replica.boundaries.region import Region, word_regions
from replica.ensembles.circuit.average import Average, CircuitOnChain
from replica.ensembles.circuit.geometry.line import MAX_SEGMENTS
from replica.ensembles.circuit.geometry.steps import only_haar
from replica.ensembles.circuit.narrowing import in_light_cone, without_idle
from replica.ensembles.circuit.sides.evolving import Operators
from replica.ensembles.circuit.steps import HaarGate
from replica.ensembles.problems import MinorProblem, OperatorProblem
from replica.exact.ranges import Solution
from replica.exact.rational import factor
from replica.exact.routes import Route, Routes
from replica.exact.site_bases import MAJORANAS
from replica.operators import algebra
from replica.operators.operator import Operator

_CANCELLED = 1e-3
"""A sum of floats that is this much smaller than its terms is found again exactly."""


def operator_average(problem: OperatorProblem, circuit: CircuitOnChain) -> Solution:
    """The average, with the range in which it holds.

    Idle qubits cost the blocks nothing, unless a long Jordan-Wigner string lies on them. So they
    are taken out only if the operators have one, or a fixed step may make one.
    """
    found = in_light_cone(problem, circuit)
    strings = [modes for operator in found.operators for modes in operator.terms if modes]
    is_long = any(len(x) >= 4 for x in strings) and max(x[-1] for x in strings) <= MAX_SEGMENTS
    if is_long or not only_haar(circuit.steps):
        found = without_idle(found, circuit, only_strings=True)
    average = Average(Operators(found.operators), found, found.end, on_states=False)
    return found.in_range(average.solution(circuit.exact))


def minor_problem(problem: MinorProblem) -> OperatorProblem:
    """The problem in operators whose average is E prod_r det R[A_r, B_r].

    That minor is the coefficient of the string g_B in the evolved g_A. So replica r evolves g_A,
    and is traced against the Pauli word of g_B.

    Over U(N), g is a product of a+, or of a if it is conjugated. Of those products only g_B holds
    the string of the first modes of the qubits B, with the factor 2^-|B|. That string is the word.
    """
    rows, columns, conjugated, qubits, group = problem
    basis, operators, words, scale = group.basis, [], [], sympy.S.One
    for r, (start, target) in enumerate(zip(rows, columns, strict=True)):
        if basis is MAJORANAS:
            operators.append(Operator.majorana(*start))
        else:
            ladder = Operator.annihilation if r in conjugated else Operator.creation
            operators.append(prod(map(ladder, start), start=Operator.majorana()))
        first_modes = tuple(basis.rows * (site - 1) + 1 for site in target)
        letters, phase = algebra.to_letters(first_modes)
        words.append(letters)
        scale *= basis.scale ** len(target) / phase
    return OperatorProblem(operators, [(scale, word_regions(words, (), qubits))], group)


def _probed_mode(problem: OperatorProblem) -> int | None:
    """The mode b, if the boundary is the one trace Tr[O_1 g_b O_2 g_b ...] / 2^N, or else None.

    So every region joins all replicas in one cycle, and inserts the same letter after each of them,
    or none. Those letters must spell one Majorana. They are written out one by one, so the last
    must lie on an integer qubit, up to MAX_SEGMENTS.
    """
    everyone, done = tuple(range(1, len(problem.operators) + 1)), 0
    letters: dict[int, str] = {}
    for piece in (x for x in problem.pieces if x.size != 0):
        if not isinstance(piece, Region) or piece.cycles != (everyone,):
            return None
        if piece.inserts:
            inserts, last = {piece.inserts.get(r) for r in everyone}, done + piece.size
            is_near = isinstance(last, int) and last <= MAX_SEGMENTS
            if not is_near or inserts not in ({"X"}, {"Y"}, {"Z"}):
                return None
            letters |= dict.fromkeys(range(done + 1, last + 1), piece.inserts[1])
        done += piece.size
    (modes,) = algebra.from_letters(letters)
    return modes[0] if len(modes) == 1 else None


def _by_entry(problem: OperatorProblem, circuit: CircuitOnChain, a: int, b: int) -> Solution:
    """The OTOC of c g_a with g_b, which is c^k E cos(k arccos R_ab).

    That cosine is Chebyshev's polynomial T_k(R_ab), such as 2 R_ab^2 - 1 for k = 2. Each E R_ab^n
    is a product of n minors of size 1. The result includes the weight of the boundary's one term.
    """
    k, qubits = len(problem.operators), problem.qubits
    terms, valid = [], sympy.true
    for (power,), coefficient in sympy.chebyshevt_poly(k, polys=True).terms():
        entry = MinorProblem([(a,)] * power, [(b,)] * power, set(), qubits, problem.group)
        moment = operator_average(minor_problem(entry), circuit) if power else Solution(sympy.S.One)
        terms.append(coefficient * moment.value)
        valid &= moment.valid

    # The coefficients of T_k are large and alternate in sign, so floats may lose their digits.
    in_floats = not circuit.exact and all(term.is_number for term in terms)
    if in_floats and abs(sum(terms)) < _CANCELLED * sum(map(abs, terms)):
        return _by_entry(problem, circuit._replace(exact=True), a, b)

    (constant,) = problem.operators[0].terms.values()
    total = sympy.Add(*terms)
    total = total if total.is_number or total.has(sympy.Float) else factor(total)
    value = sympy.expand(problem.boundary[0][0] * constant**k) * total
    return in_light_cone(problem, circuit).in_range(Solution(value, valid))


def entry_routes(problem: OperatorProblem, circuit: CircuitOnChain) -> Routes:
    """The route for the OTOC of two Majoranas, which depends on one entry of R.

    It applies if every replica is the same c g_a, every step is a Haar gate whose R mixes single
    Majoranas, and the boundary is Tr (O g_b)^k. The entry's moments have a boundary that treats all
    replicas alike, and so need no sum over the images of a term. At k = 12 each has millions.
    """
    first = problem.operators[0]
    is_one_majorana = not first.has_sum and list(map(len, first.terms)) == [1]
    if not is_one_majorana or any(x != first for x in problem.operators):
        return
    has_rotation = all(isinstance(step, HaarGate) for step in circuit.steps)
    if not (has_rotation and problem.group.modes_per_site == 1):
        return
    if len(problem.operators) % 2:  # any gate on the Majorana then gives 0, as the blocks soon see
        return
    if len(problem.boundary) == 1 and (b := _probed_mode(problem)):
        ((a,),) = first.terms
        yield Route("one entry", partial(_by_entry, problem, circuit, a, b))
