"""Polynomials in the pairs of k rows, and their GL(k) sectors: the engine for unequal strings.

A table with even columns P stands for F = prod Pf(X_P). With <F, G> = F(d/dX) G,

    E prod_r det R[A_r, B_r] = eps(A) eps(B) sum over mu of <P_mu F_A, F_B> / z_mu(d).

`pairs` is the ring, `spectrum` lists the mu, `shares` gives the numerators, and `projection` the
polynomials P_mu F. The group enters only through `pairs.Rows`.
"""
