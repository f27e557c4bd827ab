"""The chain, cut into segments wherever a gate, an operator or a piece of the boundary ends."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

import sympy

from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces, site_width
from replica.boundaries.region import Region
from replica.ensembles.circuit.steps import Interval
from replica.exact.ranges import Bounds
from replica.exact.symbols import Size, plain_size

MAX_SEGMENTS = 16_000
"""The blocks label their terms by segments, and twice this number must fit in 16 bits."""


def plain(value: Size) -> Size:
    """`plain_size`, quickly for an int."""
    return value if isinstance(value, int) else plain_size(value)


def sites_in(qubits: Size, width: int) -> Size:
    """How many sites of this width fill so many qubits."""
    return qubits // width if isinstance(qubits, int) else plain_size(qubits / width)


def split_position(position: Size) -> tuple[Size, int]:
    """A position as its symbolic part and its integer part.

    >>> split_position(sympy.Symbol("N") - 3), split_position(4)
    ((N, -3), (0, 4))
    """
    if isinstance(position, int):
        return 0, position
    whole = int(sympy.floor(sympy.expand(position).as_coeff_Add()[0]))
    return plain_size(position - whole), whole


def intervals_of(sizes: Iterable[Size]) -> list[Interval]:
    """The intervals of qubits that pieces of these sizes cover, side by side from qubit 1."""
    ends = [0, *map(plain, accumulate(sizes))]
    return [(plain(start + 1), stop) for start, stop in pairwise(ends)]


def _in_order(spans: Sequence[tuple[Size, Size]], qubits: Size) -> list[Size]:
    """The ends of the spans (start, stop), from 0 to N. The cut c lies after qubit c.

    Cuts that differ by an integer have an order, and so have the ends of a span. Where that leaves
    it open, each symbol is taken to be large. The range of the result then states the order, since
    no segment may have a negative size.

    >>> a, N = sympy.symbols("a N")
    >>> _in_order([(a, a + 2), (1, 3)], N)
    [0, 1, 3, a, a + 2, N]
    """
    cuts = list(dict.fromkeys([0, *(end for span in spans for end in span), qubits]))
    if all(isinstance(cut, int) for cut in cuts):
        return sorted(cuts)
    symbolic = {cut: split_position(cut)[0] for cut in cuts}
    parts = list(dict.fromkeys(symbolic.values()))

    # The pairs (a, b) for which a <= b is known. They are sorted topologically, ties by `rank`.
    known = [*spans, *((0, cut) for cut in cuts), *((cut, qubits) for cut in cuts)]
    for part in parts:
        alike = [cut for cut in cuts if symbolic[cut] == part]
        known += pairwise(sorted(alike, key=lambda cut: split_position(cut)[1]))

    def rank(cut: Size) -> tuple[bool, sympy.Expr, int]:
        """Integers first, then by the size when all symbols are equal, then as they were given."""
        part = sympy.S(symbolic[cut])
        slope = sum(part.as_coefficients_dict().values()) if part else 0
        return part != 0, abs(slope), parts.index(symbolic[cut])

    import networkx  # slow to load, and most questions need no circuit

    graph = networkx.DiGraph([(a, b) for a, b in known if a != b])
    if not networkx.is_directed_acyclic_graph(graph):
        raise ValueError(
            "the gates and the regions cannot all fit on the chain, whatever the symbols are"
        )
    return list(networkx.lexicographical_topological_sort(graph, rank))


class SegmentedLine:
    """The segments between the ends of these intervals. Segment n ends at the qubit cuts[n + 1].

    `numbers` has the index of each cut. The pieces of the `boundaries` end at cuts, and so does any
    of their sites that has a cut inside it.

    >>> SegmentedLine([(2, 3)], [], sympy.Symbol("N")).sizes
    [1, 2, N - 3]
    """

    def __init__(
        self, intervals: Iterable[Interval], boundaries: Sequence[Pieces], qubits: Size
    ) -> None:
        covered = [x for pieces in boundaries for x in intervals_of(piece.size for piece in pieces)]
        spans = [
            (plain(first - 1), plain(last)) for first, last in dict.fromkeys([*covered, *intervals])
        ]
        self._set(_in_order(spans, plain(qubits)))
        spans += [span for pieces in boundaries for span in self._around_cut_sites(pieces)]
        self._set(_in_order(spans, plain(qubits)))

    def _set(self, cuts: list[Size]) -> None:
        self.cuts, self.numbers = cuts, {cut: n for n, cut in enumerate(cuts)}
        self.sizes: list[Size] = [plain(stop - start) for start, stop in pairwise(cuts)]

    def _offset(self, piece: Region | Blocks, first: int, segment: int) -> int:
        """How far into a site the segment starts, in a piece whose first segment is `first`."""
        return split_position(self.cuts[segment] - self.cuts[first])[1] % site_width(piece)

    def _around_cut_sites(self, pieces: Pieces) -> Iterator[tuple[Size, Size]]:
        """For each cut inside a site of several qubits, four spans (start, stop) along its piece:
        up to that site, on to the cut, on to the site's end, and on to the piece's end."""
        for piece, segments in self.pieces(pieces):
            first, last = self.cuts[segments[0]], self.cuts[segments[-1] + 1]
            for segment in segments if site_width(piece) > 1 else ():
                if inside := self._offset(piece, segments[0], segment):
                    cut = self.cuts[segment]
                    start = plain(cut - inside)
                    yield from pairwise([first, start, cut, plain(start + site_width(piece)), last])

    def segments(self, *intervals: Interval) -> tuple[int, ...]:
        """The segments of these intervals, rising."""
        ends = ((self.numbers[plain(a - 1)], self.numbers[plain(b)]) for a, b in intervals)
        return tuple(sorted(segment for start, stop in ends for segment in range(start, stop)))

    def size(self, segments: Iterable[int]) -> Size:
        """The number of qubits in these segments."""
        return plain(sum(self.sizes[segment] for segment in segments))

    def pieces(self, pieces: Pieces) -> Iterator[tuple[Region | Blocks, tuple[int, ...]]]:
        """Each piece of a boundary that is not empty, with its segments."""
        for piece, interval in zip(pieces, intervals_of(x.size for x in pieces), strict=True):
            if segments := self.segments(interval):
                yield piece, segments

    def sites(self, piece: Region | Blocks, segments: Sequence[int]) -> list[list[int]]:
        """A piece's segments, in the shortest runs that hold whole sites of that piece."""
        runs: list[list[int]] = []
        for segment in segments:
            if site_width(piece) == 1 or not self._offset(piece, segments[0], segment):
                runs.append([])
            runs[-1].append(segment)
        return runs

    def bounds(self) -> Bounds:
        """That no segment has a negative size."""
        return [(size, 0) for size in self.sizes]
