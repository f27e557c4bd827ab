"""Tables, their classes and signed counts, and Brauer pairings. Above `symfun`, below `replica`."""

from combinatorics.brauer import (
    Pairing,
    brauer_product,
    compatible_pairings,
    gram_matrix,
    input_pairings,
    output_pairings,
    pairings,
)
from combinatorics.census import count_classes, count_tables
from combinatorics.classes import table_classes
from combinatorics.colourings import ColouringCount, colouring_count
from combinatorics.counting import signed_count
from combinatorics.enumeration import admissible_tables
from combinatorics.four_replicas import FourReplicaData, four_replica_data
from combinatorics.overlaps import coset_type_weights
from combinatorics.table import Table
from combinatorics.young import antisymmetrise, column_group, row_group, symmetrise, young_subgroup

__all__ = [
    "ColouringCount",
    "FourReplicaData",
    "Pairing",
    "Table",
    "admissible_tables",
    "antisymmetrise",
    "brauer_product",
    "colouring_count",
    "column_group",
    "compatible_pairings",
    "coset_type_weights",
    "count_classes",
    "count_tables",
    "four_replica_data",
    "gram_matrix",
    "input_pairings",
    "output_pairings",
    "pairings",
    "row_group",
    "signed_count",
    "symmetrise",
    "table_classes",
    "young_subgroup",
]
