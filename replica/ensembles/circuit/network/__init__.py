"""The k replicas of a circuit as a tensor network. `docs/local-states.md` has the method.

A *wire* is one qubit of all k replicas, and a *link* is the tensor of one step on its wires. A
*row*, which has one tensor for each qubit, closes the wires at either side. The row of the
operators, or of the boundary in a question about states, is the *start*, and the other is the
*end*. Time runs from the start to the end, so the steps act by their adjoints, the last one first.

`placing` keeps the steps in a problem's light cones. `wires` has the bases of a wire, `matrices` a
step's tensor in those, and `ends` the two rows. `layout` puts them together. The network is
contracted whole by `contraction`, in which one tensor, the *front*, takes up all others in turn. Or
its bonds are cut, by `matrix_product`. `choice` decides.
"""
