"""The public name of `replica.checks.dense`. Nothing inside the project imports this file."""

from replica.checks.dense import (
    dense_average,
    doped_circuit,
    loe_purity_of,
    majorana_string,
    majoranas,
    matchgate_unitary,
    operator_matrix,
    operator_schmidt_weights,
    ose_purity_of,
    otoc_of,
)

__all__ = [
    "dense_average",
    "doped_circuit",
    "loe_purity_of",
    "majorana_string",
    "majoranas",
    "matchgate_unitary",
    "operator_matrix",
    "operator_schmidt_weights",
    "ose_purity_of",
    "otoc_of",
]
