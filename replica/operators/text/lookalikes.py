"""Names that may have been meant as operators, and what to do about each.

`n1 Z1` has a coupling called n1, but `n1` alone is surely a number operator, which would pass for
a multiple of the identity. So whether a name is refused depends on what it multiplies.
"""

import re
from typing import NamedTuple

from replica.operators.text import scalars
from replica.operators.text.source import Source
from replica.operators.text.tokens import Token

_PAULIS, _FERMIONS = frozenset(["pauli", "word", "identity", "sum"]), frozenset("ac")
_ANY, _NONE = _PAULIS | _FERMIONS, frozenset[str]()


class Lookalike(NamedTuple):
    """A kind of name, and what to write for the operator that it resembles.

    It is refused in a term with no operator, in front of the kinds of operator in `before`, and
    behind those in `behind`. The kinds are those of `values.TextValue`.
    """

    pattern: str
    advice: str
    before: frozenset[str] = _NONE
    behind: frozenset[str] = _NONE


SYMBOLIC_INDEX = r"(?:[0-9]+ ?\*?)?[ijklmnNLM](?:/[0-9])?(?: ?[-+] ?[0-9]+)?"
SYMBOLIC_SITE = (
    "a site must be a number, as in Z3, and cannot be a symbol. sum(Z1 Z2) runs along the whole "
    "chain, and an f-string can put in the value of N"
)
LADDER = "a1^ creates a fermion and a1 annihilates one"
_AT_SYMBOL = (
    rf"(?:_?[ijklmnNLM]|_\{{{SYMBOLIC_INDEX}\}}|\({SYMBOLIC_INDEX}\)|\[{SYMBOLIC_INDEX}\])\u2020?"
)
_SPIN = r"(?:[Ss]|sigma|\u03c3|tau|\u03c4|[Pp]auli)"
_SPIN_ADVICE = "a Pauli is Z1 or \\sigma^z_1, a spin is Z1/2, and S+ is (X1 + i Y1)/2"
_STUCK = "put a space between a coefficient and its Paulis, which are I, X, Y and Z"
_NAMED_GATE = re.compile(r"[HST]\([0-9]+\)(?! *\*)")  # only a number is printed before a *

# The first that matches is taken. A name under an adjoint ends with a dagger, and one
# under a power may end with ^.
_LOOKALIKES = (
    Lookalike(rf"Xi|[xyz]{_AT_SYMBOL}", SYMBOLIC_SITE, _PAULIS, _ANY),
    Lookalike(rf"[XYZ](?:{_AT_SYMBOL}|N[mp]?[0-9])", SYMBOLIC_SITE, _ANY, _ANY),
    Lookalike(r"(?:c|gamma|\u03b3)_?[klmnLM]", SYMBOLIC_SITE, frozenset("c"), frozenset("c")),
    Lookalike("a_?[klmnLM]", SYMBOLIC_SITE, frozenset("a"), frozenset("a")),
    Lookalike(rf"(?:a|c|gamma|\u03b3){_AT_SYMBOL}", SYMBOLIC_SITE, _FERMIONS, _ANY),
    Lookalike(rf"n(?:_?[0-9]+|{_AT_SYMBOL})", "n1 is written a1^ a1", _FERMIONS, _ANY),
    Lookalike("g_?[0-9]+", "a Majorana is c1"),
    Lookalike(
        r"(?:[abcdf]|psi|\u03c8)(?:_?(?:[0-9]+|[ijklmn]))?\u2020|\w*dag(?:ger)?(?:_?[0-9]+)?",
        LADDER,
        _ANY,
        _ANY,
    ),
    Lookalike(r".*[0-9]\u2020", LADDER),
    Lookalike(
        rf"{_SPIN}(?:_?[xyzXYZpm](?:_?[0-9]+|{_AT_SYMBOL})|_?[0-9]+_?[xyz]|_?[xyz]\^)",
        _SPIN_ADVICE,
        _ANY,
        _ANY,
    ),
    Lookalike(rf"{_SPIN}_?[xyzXYZ]", _SPIN_ADVICE, behind=_ANY),
    Lookalike(r"\w*[IXYZ]{2}\w*|\w+[XYZ]|[A-Z]*[XYZ][A-Z]+", _STUCK, behind=_ANY),
    Lookalike("im", "the imaginary unit is i, or as in 2.0im", _ANY, _ANY),
    Lookalike("Pi", "the number is pi", _ANY, _ANY),
    Lookalike("\u03a3", "a sum along the chain is sum(Z1)", _ANY, _ANY),
    Lookalike(r"(?![Ee]_?[0-9])\w+[0-9]", "the operators are X1, Y1, Z1, c1, a1 and a1^"),
)


def lookalike(name: str) -> Lookalike | None:
    """What this name resembles, if anything.

    >>> lookalike("n1").advice, lookalike("J")
    ('n1 is written a1^ a1', None)
    """
    return next((kind for kind in _LOOKALIKES if re.fullmatch(kind.pattern, name[-200:])), None)


def refusal(name: str) -> str | None:
    """Why this name cannot be a coefficient anywhere, or None if it can."""
    if re.fullmatch(rf"[XYZ]_(?:[a-zA-Z]|\{{.*)|[XYZ]{_AT_SYMBOL}", name) and name != "Xi":
        return SYMBOLIC_SITE
    if re.search(r"[XYZ]_?[0-9]|^[XYZ]_|^[ixyzIXYZ]{2,}$|^[xyzca]_?[0-9]", name):
        return (
            f"{name[:40]!r} could be a name or hold Paulis. Put a space between a coefficient "
            f"and its Paulis, and write those as X1 Z2 or XZ. The name is Symbol({name[:40]!r})"
        )
    if name.lower() == "hc":
        return "write the adjoint out, or as + h.c."
    if name.lower() in ("nan", "inf", "infinity", "nanj", "infj"):
        return "a coefficient must be finite"
    if re.fullmatch(r"[Ss]um(?:_.*)?", name):
        return "a sum along the chain is written with its first term, as in sum(Z1 Z2)"
    return None


def _check_gate(source: Source, name: Token) -> None:
    """Refuse a name that is a gate as Cirq prints it, S(q(1)), or PennyLane, S(1) @ Z(2)."""
    by_pennylane = _NAMED_GATE.match(source.text, name.start)
    if source.touching(name, r"\(q\([0-9]") or (by_pennylane and "@" in source.text):
        raise source.fail(
            name,
            f"{name.text} is a gate here, and only I, X, Y and Z are read from a library's printed "
            "form. Write it in Paulis, or pass the object itself if it is PennyLane's",
        )


def _with_round_index(source: Source, token: Token, name: str) -> str:
    """Take the index of h(1) or J(1, 2), if there is one, and give h_1 or J_{1,2}."""
    if not (index := source.touching(token, r"\( *[0-9]+(?: *, *[0-9]+)* *\)")):
        return name
    if len(name) > 2 and not scalars.is_greek(name) and not lookalike(name):
        raise source.fail(token, f"{scalars.KNOWN_FUNCTIONS}. An index is as in {name}_1")
    while source.next.kind != "end" and source.next.start < token.stop + len(index):
        source.advance()
    return scalars.plain_name(f"{name}_{{{index[1:-1]}}}")


def _check_not_a_call(source: Source, token: Token, name: str) -> None:
    """A name that touches a round bracket multiplies it. Refuse a likely function."""
    if name == "SparsePauliOp":
        raise source.fail(token, "Qiskit's printed form is not read; pass the object itself")
    if len(name) > 2 and not token.text.startswith("\\"):
        raise source.fail(token, scalars.KNOWN_FUNCTIONS)
    if source.touching(token, r"\([^\W\d]+\)") and source.second.kind == "name":
        raise source.fail(token, f"write {name}*(...) for a product, or Function({name!r})(...)")


def coupling_name(source: Source, token: Token, name: str) -> tuple[str, str]:
    """The name just taken, unless it is a function, a gate or an operator wherever it stands.

    It comes as the name of its symbol, and as `Suspects` is to judge it: n(j) or b[2] may be meant
    as an operator, though n and b are not.
    """
    if name.lower() in (*scalars.FUNCTIONS, "log") and source.touching(token, r"[(\[]"):
        raise source.fail(token, scalars.KNOWN_FUNCTIONS)
    _check_gate(source, token)
    name = _with_round_index(source, token, name)
    if problem := refusal(name):
        raise source.fail(token, problem)
    index = source.touching(token, rf"\({SYMBOLIC_INDEX}\)|\[{SYMBOLIC_INDEX}\]")
    if source.touching(token, r"\(") and not (index and lookalike(name + index)):
        _check_not_a_call(source, token, name)
    return name, name + (index or source.touching(token, r"\[[0-9]+\]")[1:-1])


class _Suspect(NamedTuple):
    token: Token
    spelled: str
    looks: Lookalike


class Suspects:
    """The lookalikes of one text, held in its order until it is known what they multiply.

    The length of this list before and after a factor finds those in that factor.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._open: list[_Suspect] = []
        self._couplings: set[str] = set()  # those that have turned out to be coefficients

    def __len__(self) -> int:
        return len(self._open)

    def add(self, token: Token, spelled: str, name: str) -> None:
        """Hold the name just taken if it is a lookalike, alone or `spelled` with its index."""
        behind = self._source.next
        if behind.kind == "dagger":
            spelled += "\N{DAGGER}"
        elif behind.text == "^" and lookalike(spelled + "^"):
            spelled += "^"
        if looks := lookalike(spelled) or lookalike(name):
            self._open.append(_Suspect(token, spelled, looks))

    def judge(
        self, start: int, kinds: frozenset[str], until: int | None = None, behind: bool = False
    ) -> None:
        """Settle these suspects, if what they multiply holds operators of some `kinds`."""
        if kinds:
            for suspect in self._open[start:until]:
                if kinds & (suspect.looks.behind if behind else suspect.looks.before):
                    raise self._refusal(suspect, "a coefficient")
            self.acquit(start, until)

    def acquit(self, start: int, until: int | None = None) -> None:
        """Take these suspects for names, here and in any term that has no operator."""
        self._couplings.update(suspect.spelled for suspect in self._open[start:until])
        del self._open[start:until]

    def judge_the_rest(self) -> None:
        """Refuse a suspect in a term that has no operator, unless it is a coupling elsewhere."""
        for suspect in self._open:
            if suspect.spelled not in self._couplings:
                raise self._refusal(suspect, "a term with no operator")

    def _refusal(self, suspect: _Suspect, role: str) -> ValueError:
        token, spelled = suspect.token, suspect.spelled[:40]
        advice = f"{suspect.looks.advice}. For a name, write Symbol({token.text[:40]!r})"
        return self._source.fail(token, f"{spelled} would be read as {role}; {advice}")
