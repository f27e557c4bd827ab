"""The paper's Theorem 1, recovered from the formula for all even k."""

from collections.abc import Iterator

import replica
from derivations import claim
from replica.export.latex import inline, table_matrix

TEXT = r"""
\section*{Theorem 1 from the general formula}
The note on every even $k$ gives $s(B)=\epsilon(B)\langle F_B\rangle_L$ at $k=4$, since
$\binom42$ is even. Let $B$ have $q$ full columns and $\alpha_t$ columns on each of the two pairs
of rows in class $t$, and put $L_0=L-q=\alpha_1+\alpha_2+\alpha_3$. Then
\[ F_B=(X_{12}X_{34})^{\alpha_1}(X_{13}X_{24})^{\alpha_2}(X_{14}X_{23})^{\alpha_3}\,
   \mathrm{Pf}(X)^q,\qquad \mathrm{Pf}(X)=X_{12}X_{34}-X_{13}X_{24}+X_{14}X_{23}. \]
Peeling the full columns gives $\prod_{l=L_0+1}^{L}l(l+2)=L!\,(L+2)!/(L_0!\,(L_0+2)!)$. What
remains picks one term of the multinomial expansion of $\mathrm{Pf}(X)^{L_0}$, and its derivatives
give each $\alpha_t!$ twice. So
\[ \langle F_B\rangle_L=(-1)^{\alpha_2}\,
   \frac{L!\,(L+2)!\,\alpha_1!\,\alpha_2!\,\alpha_3!}{(L-q+2)!}. \]
Exchanging two neighbouring columns flips $\epsilon(B)$ when they share an odd number of rows. That
happens just when both have weight two and their classes differ, which is also when the parity of
$\mathrm{inv}(W_B)$ flips. It is therefore enough to compare one order. Sort the columns by class,
with each next to its complement, so that $\mathrm{inv}(W_B)=0$. Each such couple, and each full
column, fills all four rows, and only the couples $13,24$ do so in an odd order. Thus
$\epsilon(B)=(-1)^{\alpha_2}(-1)^{\mathrm{inv}(W_B)}$, and with $Z(2N)=(2N)_L(2N+2)_L$,
\[ C(B)=\frac{(-1)^{\mathrm{inv}(W_B)}\,L!\,(L+2)!\,\alpha_1!\,\alpha_2!\,\alpha_3!}
   {(L-q+2)!\,(2N)_L\,(2N+2)_L}. \]
"""
LONGEST = 12


def body() -> Iterator[str]:
    yield TEXT
    tables = [entry.table for L in range(LONGEST + 1) for entry in replica.catalogue(4, L)]
    claim("Theorem 1", all(replica.coefficient(t) == replica.theorem_one(t) for t in tables))
    yield f"The general engine agrees on all {len(tables)} classes with $L\\le{LONGEST}$.\n"
    yield "For instance:\n\\begin{align*}\n"
    examples = [[1, 2], [1, 2], [3, 4], [3, 4]], [[1, 2], [1, 4], [2, 3], [3, 4]], [[1, 2]] * 4
    lines = []
    for table in map(replica.Table.from_rows, examples):
        word = "".join(map(str, replica.four_replica_data(table).class_word))
        value = inline(replica.coefficient(table))
        lines.append(f"B&={table_matrix(table)} & W_B&=({word}) & C(B)&={value}")
    yield "\\\\\n".join(lines) + "\n\\end{align*}\n"
