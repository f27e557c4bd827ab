"""The two sides of an average: the `evolving` one, and the boundary, which closes it.

The boundary is cut into `runs` of equal sites that lie in one block. Each run gives the terms its
`weights`, and `closing` multiplies those out and writes the sum in SymPy. For blocks, monomials,
shapes, tails, Phi and Psi, see `blocks`.
"""
