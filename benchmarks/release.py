"""The same calls in this checkout and in the last release, which git supplies."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Timing, beside, print_table, seconds

RELEASE = "c81d821"
ROOT = Path(__file__).parent.parent
CALLS = [
    "otoc(8, 10_000, 10_000, 10_000)",
    "otoc(8, 1000, 1000, 1000)",
    "otoc(8, 10, 10, N)",
    "loe_purity(4, 16, M)",
    "ose_purity(300, 1000, 10**18)",
    "len(catalogue(6, 6))",
    "len(catalogue(8, 4))",
    "signed_count(Table.from_graph(complete_bipartite_graph(8, 8)))",
    "verify_single_irrep(12, 4).surviving",
    "verify_single_irrep(4, 4, 'projection').surviving",
    "haar_integral([1] * 16, [1] * 16, 5)",
    "len(schur_expansion(h=[1] * 50))",
    "count_tables(2000, 1000, 1000)",
]
_SECONDS = 200
_PROGRAM = """
import time, igraph, sympy, replica.api
from networkx import complete_bipartite_graph
from combinatorics import *
from replica import *
from symfun import *
start = time.perf_counter()
value = {}
took = time.perf_counter() - start
value = value.subs(dict(M=7, N=30)) if isinstance(value, sympy.Expr) else value
value = (value.p, value.q) if isinstance(value, sympy.Rational) else value
print(took, hash(tuple(value) if isinstance(value, list) else value))
"""


def _timed(folder: Path, call: str) -> Timing | None:
    """Python looks in the working folder first, so that is the code that runs."""
    command = [sys.executable, "-c", _PROGRAM.format(call)]
    try:
        out = subprocess.check_output(command, cwd=folder, timeout=_SECONDS, text=True)
    except subprocess.TimeoutExpired:
        return None
    took, value = out.split()
    return Timing(float(took), 0, value)


def release() -> None:
    """Each call on one core. Both must give the same value."""

    def rows(old: Path) -> Iterator[list[object]]:
        for call in CALLS:
            ours = _timed(ROOT, call)
            yield [f"`{call}`", seconds(ours), beside(ours, _timed(old, call)) if ours else "-"]

    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, folder], check=True)
        subprocess.run(["git", "checkout", "-q", RELEASE], cwd=folder, check=True)
        print_table(["call", "seconds", RELEASE], rows(Path(folder)))
