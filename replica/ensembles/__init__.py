"""The ensembles other than one Haar unitary: circuits doped with gates, and Brownian motion."""
