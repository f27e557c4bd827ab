"""Where the steps lie. The words are those of docs/local.md.

- The *side* is the end of the problem that evolves: the operators, the states, or the states'
  boundary. The other end closes it, and is called the *boundary* here, whichever it is.
- A *segment* is an interval of qubits that every step and every piece of a boundary meets whole or
  not at all. The chain is a `line` of them, and they are known by their numbers, from 0.
- A step is *fixed* if it is neither a Haar gate nor the noise.
- A *zone* is an interval on which the boundary is uniform and commutes with every step.
- A step is *reached* if it lies in the side's light cone, and *felt* if in the boundary's too.
- A *block* is the segments that last met the same Haar gate.
- A qubit is *twirled* once a Haar gate on it alone has acted. One may be put before any Haar gate.

`cone` lists a brickwork's gates near a few places. `steps` keeps those in the light cones of both
the evolving side and the boundary. They become `stages`, and a `plan` holds all this for a problem.
"""
