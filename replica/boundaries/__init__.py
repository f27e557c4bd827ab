"""Averages closed by any boundary that is a product over qubits, symbolic in the sizes of regions.

What a boundary is:   `region`, `blocks` (the runs of a state), `boundary`, `merging`.
One site as T:        `words` and `traces` give its weights; `qubit` (with `stretches`) and
                      `block_site` (with `block_entries`, `block_polynomial`) apply them by `moves`.
Along the chain:      `transfer` takes regions one by one in `levels`, or the last few together
                      `by_rows` if their `forms` allow. `products` multiplies them out instead.
The formula:          `powers` gives the dependence on a size, `closed_form` the sum and its range,
                      with `points` and, for sums along the chain, `chain_range`.
Entry points:         `average` for operators, `in_time` under Brownian motion, and `evolved_states`
                      (with `aligning`, `staggered` and `traced_out`) for states.
"""
