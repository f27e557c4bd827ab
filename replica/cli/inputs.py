"""What users type for modes, operators and sizes. It is parsed, never evaluated."""

import ast
import operator
import re
import warnings

import sympy

from combinatorics.tables.table import Table
from replica.operators.operator import Operator
from symfun.common.arguments import integer, shown
from symfun.common.limits import check_limit

_MAX_EXPRESSION = 100
_MAX_REPLICAS = 1000
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def parse_modes(flag: str, text: str) -> list[list[int]]:
    """Modes separated by spaces or commas, and rows by ';' or line ends.

    >>> parse_modes("--rows", "1 2; 1,3;"), len(parse_modes("--rows", ";;;"))  # four empty rows
    ([[1, 2], [1, 3]], 4)
    """
    rows = [row.replace(",", " ").split() for row in re.split(r";\s*\n|[;\n]", text.strip())]
    if any(rows) and not rows[-1]:
        rows.pop()
    if rows == [[]]:
        raise ValueError(f'{flag} is empty; give the modes of each row, as in "1 2; 1 2"')
    for number, row in enumerate(rows, 1):
        for word in row:
            if not re.fullmatch(r"[-+]?[0-9]{1,18}", word):
                raise ValueError(f"row {number} of {flag} has {shown(word)}, which is not a mode")
    return [[int(word) for word in row] for row in rows]


def parse_rows(text: str) -> Table:
    """The table in --rows."""
    return Table(parse_modes("--rows", text))


def parse_replicas(words: list[str]) -> list[int]:
    """The numbers in --conjugated, as separate words or in one."""
    listed = " ".join(words).replace(",", " ").split()
    if not all(re.fullmatch(r"[0-9]{1,9}", word) for word in listed):
        raise ValueError(f"--conjugated lists replicas, as in 2 3, got {shown(' '.join(words))}")
    return list(map(int, listed))


def parse_operators(flag: str, text: str, k: int | None) -> list[Operator]:
    """Operators with ';' between them. With `k`, the list is repeated to that length.

    >>> parse_operators("--operators", "Z1; X1 X2", 4)
    [Z1, X1 X2, Z1, X1 X2]
    """
    operators = []
    for number, part in enumerate(text.strip().removesuffix(";").split(";"), 1):
        try:
            operators.append(Operator.parse(part.strip()))
        except ValueError as error:
            raise type(error)(f"number {number} of {flag}: {error}") from None
    k = len(operators) if k is None else integer("k", k, 1)
    check_limit("k", k, _MAX_REPLICAS)
    if k == 1 < len(operators):
        raise ValueError(f"{flag} must be one operator here, but lists {len(operators)}")
    if k % len(operators):
        raise ValueError(f"{flag} lists {len(operators)} operators, which does not divide k = {k}")
    return operators * (k // len(operators))


def _build(node: ast.expr) -> sympy.Expr:
    if isinstance(node, ast.Constant) and type(node.value) is int:
        return sympy.Integer(node.value)
    if isinstance(node, ast.Name):
        return sympy.Symbol(node.id)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return -_build(node.operand)
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        return _OPERATORS[type(node.op)](_build(node.left), _build(node.right))
    raise SyntaxError


def parse_size(flag: str, text: str) -> int | sympy.Expr:
    """An integer, or integers and names joined by + - * / and brackets. 2N means 2*N.

    >>> parse_size("-M", "(2N - 2) / 4"), parse_size("-M", "3")
    (N/2 - 1/2, 3)
    """
    try:
        # 1e3 and 0x10 would turn into products, which nobody means.
        if len(text) > _MAX_EXPRESSION or re.search(r"#|\b[0-9]+(?:[eE][-+]?|[xob_])[0-9]", text):
            raise SyntaxError
        explicit = re.sub(r"\b([0-9]+)(?=[^\W\d]|\()", r"\1*", text.strip())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            value = _build(ast.parse(explicit, mode="eval").body)
    except (SyntaxError, ValueError):
        raise ValueError(
            f"{flag} must be an integer, or integers and names joined by + - * / as in N/2 "
            f"(at most {_MAX_EXPRESSION} characters), got {shown(text)}"
        ) from None
    if value.has(sympy.zoo, sympy.nan):
        raise ValueError(f"{flag} divides by zero: {shown(text)}")
    return int(value) if value.is_Integer else value
