"""Averages closed by any boundary that is a product over qubits, symbolic in the sizes of regions.

What a boundary is:   `region`, `blocks` (the runs of a state), `boundary`, `merging`.
One site as T:        `words` and `traces` give its weights; `qubit` (with `stretches`) and
                      `block_site` (with `block_entries`, `block_polynomial`) apply them by `moves`.
Along the chain:      `transfer` takes regions one by one in `levels`, or the last few together
                      `by_rows` if their `forms` allow. `products` multiplies them out instead.
The formula:          `powers` gives the dependence on a size, and `closed_form` the sum. Its range
                      comes from `least_sizes`, `points` and, with sums, `chain_range`.
Entry points:         `average` for operators; `in_time` (with `placement`, `own_sites` and
                      `sums_in_time`) under Brownian motion; `evolved_states` (with `aligning`,
                      `staggered` and `traced_out`) for states.
"""
