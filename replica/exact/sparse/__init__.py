"""Sparse linear maps, for the step of a doped circuit and the layers of a local one.

`keys` numbers the terms that a map acts on. A map that is used once makes its terms, and `maps`
gathers them. It meets Python's numbers as they are, or floats, and `arithmetic` makes arrays of
either. A map that is used many times is cut into machine integers and applied modulo primes, in
`modular`.
"""
