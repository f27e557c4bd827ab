"""Principal angles between a random plane and a fixed one, and averages over them.

One Majorana string, or one Gaussian state, meets a cut or a probe only through these angles. This
layer knows planes and their dimensions; `observables` says which planes a question has.
"""
