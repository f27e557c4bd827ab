"""Haar layers with a non-Gaussian gate between each two. docs/doped.md derives the method.

After each layer the k replicas are one polynomial Phi in the X of docs/engine.md. A *step* is one
gate and the layer after it, and is a linear map on Phi. These words recur:

- A *site* is a mode over O(2N), and a qubit over U(N). There are d sites in all.
- A *column* is the mask of the rows that hold one site. A replica is one row, or two over U(N).
- A *table* is a tuple of columns for the gate's sites. It is *rising* if they are sorted.
- The *length* of a row is the number of sites that it holds.
- A *part* of Phi has the terms in which the same replicas have an odd degree. See `layers` for the
  plain and the flipped term, and `layers.folding` for folding.

`gate` reads the gate. `action` says what it does to one replica, and `tables` what it does to all.
`step` adds the layer. `table_orbits` is the same step for equal replicas, and `orbit_matrix` is the
same as a matrix. `parts` keeps the denominators, `stepper` chooses a way by its `cost`, and
`evolution` runs the whole circuit.
"""

from replica.ensembles.doped.ensemble import Doped

__all__ = ["Doped"]
