"""Averages closed by any boundary that is a product over qubits, symbolic in the sizes of regions.

`region` says how the replicas are joined, `qubit` turns one qubit into an operator T on
polynomials, `transfer` applies its powers, `powers` gives their dependence on a size, `closed_form`
assembles the formula and finds its range, and `average` is the entry point.
"""
