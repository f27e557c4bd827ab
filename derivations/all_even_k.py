"""The moment operator for every even k: the statement, its proof, and a worked example."""

from collections.abc import Iterator

import replica
from derivations import claim, equation
from replica.export.latex import table_matrix

TEXT = r"""
\section*{The matchgate twirl for every even number of replicas}
The notation follows White, Eisert and Dowling, \emph{Exact Operator Complexity Measures from
Random Matchgate Unitaries}. A table $B$ has $k$ rows $S_1,\dots,S_k$, each a set of $L$ modes out
of $d=2N$, and $k$ is even. Column $j$ occupies the set of rows $P_j$, whose size is even. Put
\[ Z(x)=\prod_{i=0}^{L-1}\prod_{j=0}^{k/2-1}(x-i+2j). \]
Let $X$ be a generic antisymmetric $k\times k$ matrix, $X_P$ its principal submatrix on $P$, and
\[ F_B=\prod_j \mathrm{Pf}(X_{P_j}),\qquad
   \langle F\rangle_L=F(\partial/\partial X)\,\mathrm{Pf}(X)^L. \]
Let $\epsilon(B)$ be the sign of the permutation between reading the occupied cells row by row
and reading them column by column, and $\mathrm{sgn}(P,Q)$ the sign of sorting $P$ followed by $Q$.

\paragraph{Theorem.} The coefficient of $\gamma_{S_1}\otimes\dots\otimes\gamma_{S_k}$ in the twirl
of $\gamma_\nu^{\otimes k}$ is $C(B)=s(B)/Z(d)$, where
\begin{equation}
s(B)=\epsilon(B)\,(-1)^{\binom k2\binom L2}\,\langle F_B\rangle_L .
\end{equation}
The bracket is fixed by $\langle 1\rangle_0=1$ and the peeling rule
\begin{equation}
\langle \mathrm{Pf}(X_P)\,F\rangle_l=l(l+2)\cdots(l+|P|-2)\,\mathrm{sgn}(P,P^c)\,
\langle \mathrm{Pf}(\partial/\partial X_{P^c})\,F\rangle_{l-1}.
\end{equation}

\paragraph{Proof.}
\emph{The denominator.} A matchgate unitary acts on strings by minors of its rotation, so
$C(B)=\mathrm{E}\prod_r\det V_{S_r}$, where $V$ is the first $L$ rows of a Haar matrix in
$\mathrm{O}(d)$ and $V_S$ keeps the columns $S$. An $L\times d$ matrix of standard normals factors
as $G=TV$ with $T$ lower triangular and independent of $V$, and with $T_{ii}^2$ independent
$\chi^2$ variables of $d-i+1$ degrees of freedom. Their moments give $\mathrm{E}\det T^k=Z(d)$, so
$\mathrm{E}\prod_r\det G_{S_r}=Z(d)\,C(B)$. Expanding the determinants gives each cell a colour,
a row of $G$. Wick's theorem then pairs cells of equal mode and equal colour, which is the paper's
sum $s(B)$.

\emph{The bracket.} A term of $s(B)$ is a perfect matching of each column, with its pairs coloured
so that every colour is a perfect matching of the $k$ rows. The terms of $\langle F_B\rangle_L$ are
the same objects: a matching from each Pfaffian of derivatives, a matching from each of the $L$
factors $\mathrm{Pf}(X)$, and a choice of the factor that each derivative acts on. To compare signs,
list the $kL$ cells in five orders: by row, then mode; by mode, then row; pair by pair; by colour,
then row; by row, then colour. Pairs can be reordered among themselves at no cost. Going from each
order to the next, and from the last back to the first, costs $\epsilon(B)$; the signs in the
columns' Pfaffians; the signs in the colours' Pfaffians; $(-1)^{\binom k2\binom L2}$ for
transposing a grid; and the sign of the colouring. The five multiply to $1$, which is (1).

\emph{Peeling.} For $Y$ supported on $P\times P$, the ratio
$\mathrm{Pf}(X+Y)^l/\mathrm{Pf}(X)^l=\det(1+X^{-1}Y)^{l/2}$ depends on $X$ only through the block
$W$ of $X^{-1}$ on $P$. Applying $\mathrm{Pf}(\partial/\partial Y)$ at $Y=0$ gives a polynomial in
$W$ that transforms under $\mathrm{GL}(|P|)$ as $\mathrm{Pf}(W)$ does, hence a multiple of it, by
a constant that depends only on $l$ and $|P|$. With Jacobi's identity for complementary Pfaffians,
\[ \mathrm{Pf}(\partial/\partial X_P)\,\mathrm{Pf}(X)^l
   =c\;\mathrm{sgn}(P,P^c)\,\mathrm{Pf}(X_{P^c})\,\mathrm{Pf}(X)^{l-1}. \]
To find $c$, take $P$ to be all rows. Then $\langle\mathrm{Pf}(X)^l\rangle_l$ is the mean of
$\det G^{|P|}$ for a square $G$, and the $\chi^2$ moments give $c=l(l+2)\cdots(l+|P|-2)$. This is
the Cayley identity for Pfaffians. Multiplying by a polynomial is adjoint to differentiating by it,
which moves $\mathrm{Pf}(X_{P^c})$ onto $F$ and gives (2).

\paragraph{Consequences.}
\begin{itemize}
\item Permuting rows keeps $s(B)$. Exchanging neighbouring columns $P,Q$ exchanges two columns in
$|P\cap Q|$ of the determinants, and so gives $(-1)^{|P\cap Q|}$.
\item A full column multiplies $s$ by $L(L+2)\cdots(L+k-2)$, where $L$ counts that column too. A
table of equal rows has $s=Z(L)$.
\item \emph{Duality.} A minor of an orthogonal matrix equals its complementary minor times the
determinant and a sign for each row and column used. Each of those occurs an even number of times,
so exchanging $0$ and $1$ throughout the $k\times d$ table keeps $C(B)$.
\item \emph{Sum rule.} The twirl is an orthogonal projection, so $\sum_B C(B)^2$ is the
coefficient of the input itself, $Z(L)/Z(d)$. Hence $\sum_B s(B)^2=Z(L)\,Z(d)$.
\end{itemize}
"""


def body() -> Iterator[str]:
    yield TEXT
    table = replica.Table.from_rows([[1, 2], [1, 2], [2, 5], [2, 3], [4, 5], [3, 4]])
    count = replica.signed_count(table, method="peeling")
    claim("peeling equals the sum over colourings", count == replica.colouring_count(table).signed)
    yield f"\n\\paragraph{{Example.}} For $B={table_matrix(table)}$, peeling and the sum over\n"
    yield f"colourings both give $s(B)={count}$, so\n"
    yield equation("C(B)", replica.coefficient(table))
