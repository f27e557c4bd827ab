"""<F, T_1 ... T_N 1>, by applying the adjoint of each region's T to F, from the left.

The adjoint differentiates, so polynomials only shrink and nothing needs truncating. A region of a
small or plain integer size is summed at once. Any other is `deferred`: its terms are tagged with
their `Path`, in the exponent of a marker variable, and `closed_form` sums them later.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from flint import fmpq, fmpq_mpoly, fmpz_mpoly

from combinatorics.counting.sums import Sum
from replica.boundaries import powers
from replica.boundaries.powers import Path
from replica.boundaries.qubit import Moves, Qubit
from replica.boundaries.region import Region
from replica.moments.sites import odd_replicas
from replica.moments.source import Sector, Workspace, common_scale
from symfun.common.watch import stage
from symfun.shapes import Partition

_SMALL_SIZE = 32
_States = dict[int, fmpz_mpoly]
"""Polynomials, filed by the replicas in which their degree is odd."""
Table = dict[tuple[Partition, tuple[Path, ...]], fmpq_mpoly]
"""For each sector, and a path through each deferred region, a polynomial in the atoms."""


def deferred(region: Region) -> bool:
    """Whether the size is symbolic, or makes powers of a matrix's eigenvalues too long to carry."""
    if not isinstance(region.size, int):
        return True
    return region.matrix is not None and (
        region.size > _SMALL_SIZE
        or not all(x.is_Rational for entry in region.matrix.values() for x in entry.as_real_imag())
    )


def _totals(sums: dict[int, Sum]) -> _States:
    return {odd: total for odd, parts in sums.items() if (total := parts.total())}


def _weighted(
    space: Workspace, part: fmpz_mpoly, weight: fmpz_mpoly, sign: int
) -> tuple[fmpz_mpoly, int]:
    """sign * weight * part, as a polynomial and a sign. Most weights are signs, and so free."""
    if weight in (space.one, -space.one):
        return part, sign if weight == space.one else -sign
    return space.reduced(part * weight), sign


def _lower(qubit: Qubit, states: _States, merge: bool) -> _States:
    """The part of T that lowers the degree. With `merge`, states of one kind are filed together."""
    space, result = qubit.space, defaultdict[int, Sum](Sum)
    # A state may be part of the way through the qubit, and `idle` if no column has acted yet.
    pending = {(odd, qubit.moves(qubit.representative(odd)), True): x for odd, x in states.items()}
    while pending:
        following = defaultdict[tuple[int, Moves, bool], Sum](Sum)
        while pending:
            (odd, moves, idle), polynomial = pending.popitem()
            lower, dead = space.lowering(polynomial), ~space.live_rows(polynomial)
            for columns, then in moves.choices:
                for column, sign in columns:
                    if column & dead or not (part := lower(column)):
                        continue
                    now = odd ^ qubit.parity(column)
                    now = qubit.representative(now) if merge else now
                    if isinstance(then, Moves):
                        following[now, then, idle and not column].add(part, sign)
                    elif column or not idle:
                        result[now].add(*_weighted(space, part, then, sign))
            space.hold(sum(s.terms for sums in (following, result) for s in sums.values()))
        pending = {key: total for key, parts in following.items() if (total := parts.total())}
    return _totals(result)


def _paths(qubit: Qubit, states: _States, last: bool) -> Iterator[tuple[Path, _States]]:
    """What each path makes of the states. After the `last` region only the constants count."""
    level: dict[Path, _States] = {frozenset(): states}
    while level:
        sorted_out = defaultdict[Path, dict[int, Sum]](lambda: defaultdict(Sum))
        for path, held in level.items():
            for odd, polynomial in held.items():
                eigenvalue = qubit.eigenvalue(qubit.representative(odd))
                sorted_out[powers.extended(path, eigenvalue)][odd].add(polynomial)
        level = {}
        for path, sums in sorted_out.items():
            held = _totals(sums)
            if not last:
                yield path, held
            elif 0 in held:
                yield path, {0: qubit.space.constant_part(held[0])}
            if powers.steps(path) != qubit.region.size and (lowered := _lower(qubit, held, last)):
                level[path] = lowered


def _through(
    qubit: Qubit, states: _States, last: bool, marker: fmpz_mpoly | None
) -> tuple[_States, list[Path], int]:
    """The states after one region, the paths that the marker's powers stand for, and a divisor."""
    space, gauged = qubit.space, defaultdict[int, Sum](Sum)
    for odd, polynomial in states.items():
        if not last or qubit.can_end(odd):
            gauged[qubit.representative(odd) if last else odd].add(polynomial, qubit.gauge(odd))
    found, held = [], 0
    for path, reached in _paths(qubit, _totals(gauged), last):
        found.append((path, reached))
        space.hold(held := held + sum(map(len, reached.values())))
    paths = [path for path, _ in found]
    deepest = max(map(powers.steps, paths), default=0)
    if marker is None:
        factors, divisor = space.whole(powers.at_size(path, qubit.region.size) for path in paths)
    else:
        factors, divisor = [marker**at for at in range(len(paths))], 1
    result = defaultdict[int, Sum](Sum)
    while found:
        path, reached = found.pop()
        factor = factors.pop() * qubit.denominator ** (deepest - powers.steps(path))
        for odd, polynomial in reached.items() if factor else ():
            result[odd].add(polynomial * factor, qubit.gauge(odd))
    return _totals(result), paths, divisor * qubit.denominator**deepest


def transfer(space: Workspace, parts: Sequence[Sector], regions: Sequence[Region]) -> Table:
    """The table for these parts of F. The space needs a marker, and one per deferred region."""
    labels = list(dict.fromkeys(part.mu for part in parts))
    polynomials, scale = common_scale(parts)
    sums = defaultdict[int, Sum](Sum)
    for part, polynomial in zip(parts, polynomials, strict=True):
        odd_rows = sum(length % 2 << row for row, length in enumerate(part.lengths))
        tagged = polynomial * space.extra(0) ** labels.index(part.mu)
        sums[odd_replicas(space.rows, odd_rows)].add(tagged)
    states, tags = _totals(sums), list[list[Path]]()
    regions = [region for region in regions if region.size != 0]
    with stage() as step:
        for at, region in enumerate(regions, 1):
            marker = space.extra(len(tags) + 1) if deferred(region) else None
            states, paths, divisor = _through(
                Qubit(space, region), states, at == len(regions), marker
            )
            scale /= fmpq(divisor)
            tags += [paths] * deferred(region)
            step(at, len(regions))
    return {
        (labels[label], tuple(paths[at] for paths, at in zip(tags, marks, strict=True))): value
        * scale
        for (label, *marks), value in space.by_marker(states.get(0, space.zero)).items()
    }
