"""`Haar`: one unitary, drawn uniformly from the group.

The other files of this folder hold closed formulas. This one says for which group each holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpz_poly

from replica.angles.states import Cut, part_bounds
from replica.angles.strings import Meeting
from replica.ensembles.haar import overlaps, purity, strings
from replica.ensembles.layers.ensemble import Layered
from replica.ensembles.layers.invariants import Invariant, Start
from replica.ensembles.problems import MinorProblem
from replica.exact.groups import UNITARY, Group
from replica.exact.ranges import Solution, at_least
from replica.exact.routes import Route, Routes
from replica.exact.symbols import Size
from replica.moments.haar.minors import haar_minors
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl import by_sector, covariance
from replica.moments.twirl.invariant import averaged, haar_parts
from replica.operators.one_string import one_string, scaled
from replica.operators.operator import Operator
from symfun.common.limits import check_limit


@dataclass(frozen=True)
class Haar(Layered):
    """One unitary, drawn uniformly from the group. `ensemble=None` means this."""

    is_gaussian = True

    def invariant(
        self,
        space: Workspace,
        starts: Sequence[Start],
        qubits: Size,
        on_states: bool = False,
        times_parity: int = 0,
    ) -> Invariant:
        """Phi = Z_d^-1 F for each start: sector mu of F is divided by z_mu(d)."""
        found, widths = [], []
        for total, scale, operators in starts:
            if operators:
                sectors = by_sector.sectors_of(space, total, operators, qubits)
                widths.append(max((x.mu[0] for x in sectors if x.mu), default=0))
                parts = averaged(space, sectors, qubits)
            else:
                parts = haar_parts(space, total, qubits) if total else []
            found.append([part._replace(scale=part.scale * scale) for part in parts])
        return Invariant(found, widest=max(widths, default=None))

    def minor_routes(self, problem: MinorProblem) -> Routes:
        rows, columns, conjugated, qubits, group = problem
        yield Route("sectors", lambda: haar_minors(rows, columns, qubits, group, conjugated))

    def angle_routes(self, f: fmpz_poly, meeting: Meeting, method: str = "auto") -> Routes:
        yield Route("angles", lambda: Solution(strings.angle_mean(f, meeting, method)))

    def ose_routes(self, alpha: int, L: int, qubits: Size, group: Group) -> Routes:
        if group.is_orthogonal:
            yield Route("one string", lambda: Solution(strings.ose_purity(alpha, L, qubits)))

    def basis_moment_routes(
        self, operators: Sequence[Operator], qubits: Size, particles: Size, group: Group
    ) -> Routes:
        k, string = len(operators), one_string(operators)
        if string and k % 2 == 0 and group.is_orthogonal:
            constant, L = string.factor**k, len(string.modes)
            yield Route(
                "one string",
                lambda: Solution(scaled(constant, strings.string_moment(k // 2, L, qubits))),
            )
        if covariance.has_few_modes(operators, particles, group):
            yield Route(
                "few modes",
                lambda: covariance.few_modes_moment(operators, qubits, particles, group),
            )

    def basis_purity_routes(self, alpha: int, cut: Cut) -> Routes:
        if cut.group.is_orthogonal:
            yield from purity.orthogonal_routes(alpha, cut)
        elif cut.group == UNITARY:
            yield from purity.unitary_routes(alpha, cut)

    def basis_overlap_routes(
        self, k: Size, qubits: Size, particles: Size, target_particles: Size, group: Group
    ) -> Routes:
        def solve() -> Solution:
            group.check_formula("an overlap")
            valid = at_least(part_bounds(qubits, particles, target_particles))
            if isinstance(k, int):
                check_limit("k", k, overlaps.MAX_OVERLAP_ORDER)
            if group.is_orthogonal:
                value = overlaps.orthogonal_overlap(k, qubits, particles - target_particles, group)
            else:
                value = overlaps.unitary_overlap(k, qubits, particles, target_particles)
            return Solution(value, valid)

        yield Route("basis states", solve)
