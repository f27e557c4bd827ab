"""The smallest tables whose colourings do not all have one sign."""

from collections.abc import Iterator

import networkx as nx

import replica
from combinatorics import table_classes
from derivations import claim
from replica.export.latex import table_matrix

TEXT = r"""
\section*{Where Lemma 2 stops}
At $k=4$ all contributing colourings of a table have one sign. At $L=1$ there is only one
colouring. Below is every class at $L=2$, for $k=6$ and $8$, that has both signs, and then the
complete bipartite graph $K_{3,3}$. Colourings count with their weights.
\begin{longtable}{p{1cm}p{1cm}p{3.5cm}p{2cm}p{2cm}p{2cm}}
$k$ & $L$ & $B$ & positive & negative & $s(B)$\\ \hline\noalign{\smallskip}\endhead
"""


def _failures(k: int, L: int) -> list[replica.Table]:
    tables = (t for t in table_classes(k, L) if not replica.colouring_count(t).sign_is_constant)
    return sorted(tables, key=lambda table: table.max_mode)


def _line(table: replica.Table) -> str:
    count = replica.colouring_count(table)
    claim("the twin equals the engine", count.signed == replica.signed_count(table))
    cells = table.k, table.L, table_matrix(table), count.positive, count.negative, count.signed
    return " & ".join(f"${cell}$" for cell in cells) + "\\\\ \\noalign{\\smallskip}\n"


def body() -> Iterator[str]:
    claim("no failure at k = 4", not any(_failures(4, L) for L in range(4)))
    yield TEXT
    bipartite = replica.Table.from_graph(nx.complete_bipartite_graph(3, 3))
    yield from map(_line, [*_failures(6, 2), *_failures(8, 2), bipartite])
    yield "\\end{longtable}\n"
