"""Any `average`, sampled on dense matrices. It takes each region from its definition."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import opt_einsum

from replica.boundaries.region import Region, all_cycles, as_regions, check_replicas, total_size
from replica.checks import dense
from replica.checks.sampling import Array, Estimate, haar_orthogonal, sample_count
from replica.operators.operator import as_operators
from symfun.common.limits import check_limit
from symfun.common.watch import tracked

MAX_ENTRIES = 1 << 26
_INSERTS = {
    "I": [[1, 0], [0, 1]],
    "X": [[0, 1], [1, 0]],
    "Y": [[0, -1j], [1j, 0]],
    "Z": [[1, 0], [0, -1]],
    "0": [[1, 0], [0, 0]],
    "1": [[0, 0], [0, 1]],
}


def _network(qubits: Sequence[Region], k: int) -> tuple[str, list[Array], float]:
    """The contraction of the k operators times their inserts; the matrices K; the normalisation."""
    N = len(qubits)
    left = [[opt_einsum.get_symbol(r * N + q) for q in range(N)] for r in range(k)]
    right = [[opt_einsum.get_symbol((k + r) * N + q) for q in range(N)] for r in range(k)]
    labels, matrices, norm = [], [], 1.0
    for q, region in enumerate(qubits):
        if region.matrix is not None:
            if region.matrix.free_symbols:
                raise ValueError("sampling needs numbers, but a region's matrix holds symbols")
            labels.append("".join(side[r][q] for side in (right, left) for r in range(k)))
            matrices.append(np.array(region.matrix.tolist(), dtype=complex).reshape((2,) * 2 * k))
            continue
        for cycle in all_cycles(region, k):
            norm /= 1 if any(region.inserts.get(r) in ("0", "1") for r in cycle) else 2
            for r, following in zip(cycle, (*cycle[1:], cycle[0]), strict=True):
                right[r - 1][q] = left[following - 1][q]
    return ",".join(["".join(left[r] + right[r]) for r in range(k)] + labels) + "->", matrices, norm


def sample_average(
    operators: Iterable[Any],
    regions: Iterable[Region],
    samples: int = 1000,
    seed: int = 0,
    *,
    group: str = "O",
) -> Estimate:
    """`average` from Haar-random unitaries on 2^N x 2^N matrices, to check a formula of your own.

    Sizes and coefficients must be numbers. The mean is complex if the samples are.

    >>> sample_average(["Z1"] * 2, [Region(2, [], {1: "0", 2: "0"})]).deviation(1 / 3) < 3
    True
    """
    listed, samples = as_regions(regions), sample_count(samples)
    for number, region in enumerate(listed, 1):
        if not isinstance(region.size, int):
            raise ValueError(f"sampling needs numbers, but region {number} has size {region.size}")
    N = total_size(listed)
    check_limit("N, for dense matrices,", N, dense.MAX_DENSE_QUBITS)
    checked = as_operators("operators", operators, N)
    k, qubits = len(checked), [region for region in listed for _ in range(region.size)]
    check_replicas(listed, k)
    matrices = {operator: dense.operator_matrix(operator, N) for operator in checked}
    inserts = [
        reduce(np.kron, [np.array(_INSERTS[region.inserts.get(r, "I")]) for region in qubits])
        for r in range(1, k + 1)
    ]
    equation, tensors, norm = _network(qubits, k)
    shapes = [(2,) * 2 * N] * k + [tensor.shape for tensor in tensors]
    path, cost = opt_einsum.contract_path(equation, *shapes, shapes=True)
    check_limit("the largest tensor of this sampling", int(cost.largest_intermediate), MAX_ENTRIES)
    contract = opt_einsum.contract_expression(equation, *shapes, optimize=path)
    rng, values = np.random.default_rng(seed), []
    for _ in tracked(range(samples), samples):
        unitary = dense.matchgate_unitary(haar_orthogonal(N, rng, group=group))
        evolved = {key: unitary.conj().T @ matrix @ unitary for key, matrix in matrices.items()}
        closed = [
            (evolved[x] @ w).reshape(shapes[0]) for x, w in zip(checked, inserts, strict=True)
        ]
        values.append(norm * contract(*closed, *tensors))
    return Estimate.of(np.real_if_close(np.array(values), tol=1e4))
