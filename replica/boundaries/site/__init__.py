"""One qubit, or one block of a state, as an operator T on polynomials.

`words` and `values` give a qubit's weights, and `qubit` applies them by `moves`. For a block,
`block_entries` gives the weights and `block_polynomial` applies them.
"""
