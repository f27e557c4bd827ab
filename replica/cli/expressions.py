"""Sizes, angles, times and amplitudes as users type them. They are parsed, never evaluated."""

import ast
import operator
import re
import warnings
from fractions import Fraction
from typing import Any

import sympy

from replica.exact.symbols import Size, qubit_number
from symfun.common.arguments import shown

_MAX_SIZE_TEXT, _MAX_NUMBER_TEXT, _HIGHEST_POWER, _MAX_EXPONENT = 100, 200, 64, 400
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_FUNCTIONS = ("sqrt", "exp", "log", "cos", "sin", "tan", "acos", "asin", "atan")
_CONSTANTS = {"i": sympy.I, "pi": sympy.pi, "\N{GREEK SMALL LETTER PI}": sympy.pi}
_MISLEADING = {
    "I": "the imaginary unit is i",
    "e": "write exp(x) for a power of e, or choose another name",
    "nan": "nan is no number",
    **dict.fromkeys(["oo", "inf", "infinity", "Infinity"], "it must be finite"),
    **{name: f"{name} needs its argument in brackets" for name in _FUNCTIONS},
}
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE](?P<exponent>[-+]?[0-9]+))?)"
    r"(?P<imaginary>[ij](?!\w))?|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[-+*/^()]))"
)


def _build(node: ast.expr, leaves: dict[str, Any] | None = None) -> sympy.Expr:
    """A size from its tree; or a number, whose names stand for the `leaves`."""
    if isinstance(node, ast.Constant) and type(node.value) is int:
        return sympy.Integer(node.value)
    if isinstance(node, ast.Name):
        return sympy.Symbol(node.id) if leaves is None else leaves[node.id]
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return -_build(node.operand, leaves)
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        return _OPERATORS[type(node.op)](_build(node.left, leaves), _build(node.right, leaves))
    if leaves is None:
        raise SyntaxError
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.UAdd):
        return _build(node.operand, leaves)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        return _power(node, leaves)
    if isinstance(node, ast.Call) and len(node.args) == 1:
        return _function(getattr(node.func, "id", ""), _build(node.args[0], leaves))
    raise SyntaxError


def _power(node: ast.BinOp, leaves: dict[str, Any]) -> sympy.Expr:
    # Powers of powers multiply, and would reach any size in a few characters.
    nested = any(isinstance(x, ast.Pow) for x in ast.walk(node.left))
    exponent = _build(node.right, leaves)
    if nested or not exponent.is_Rational or max(abs(exponent.p), exponent.q) > _HIGHEST_POWER:
        raise ValueError(f"a power must be a number up to {_HIGHEST_POWER}, and not of a power")
    return _build(node.left, leaves) ** exponent


def _function(name: str, argument: sympy.Expr) -> sympy.Expr:
    if name not in _FUNCTIONS:
        raise SyntaxError
    if name == "exp" and argument.has(sympy.log):
        raise ValueError("write exp(n log(x)) as x^n")
    return getattr(sympy, name)(argument)


def _tree(text: str) -> ast.expr:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ast.parse(text, mode="eval").body


def parse_size(flag: str, text: str) -> int | sympy.Expr:
    """An integer, or integers and names joined by + - * / and brackets. 2N means 2*N.

    >>> parse_size("-M", "(2N - 2) / 4"), parse_size("-M", "3")
    (N/2 - 1/2, 3)
    """
    try:
        # 1e3 and 0x10 would turn into products, which nobody means.
        if len(text) > _MAX_SIZE_TEXT or re.search(r"#|\b[0-9]+(?:[eE][-+]?|[xob_])[0-9]", text):
            raise SyntaxError
        value = _build(_tree(re.sub(r"\b([0-9]+)(?=[^\W\d]|\()", r"\1*", text.strip())))
    except (SyntaxError, ValueError):
        raise ValueError(
            f"{flag} must be an integer, or integers and names joined by + - * / as in N/2 "
            f"(at most {_MAX_SIZE_TEXT} characters), got {shown(text)}"
        ) from None
    if value.has(sympy.zoo, sympy.nan):
        raise ValueError(f"{flag} divides by zero: {shown(text)}")
    return int(value) if value.is_Integer else value


def parse_qubits(text: str) -> Size:
    """The value of -N."""
    return qubit_number(parse_size("-N", text))


def _leaf(token: re.Match[str]) -> sympy.Expr:
    if name := token["name"]:
        if name in _MISLEADING:
            raise ValueError(_MISLEADING[name])
        return _CONSTANTS.get(name, sympy.Symbol(name))
    if abs(int(token["exponent"] or 0)) > _MAX_EXPONENT:
        raise ValueError(f"an exponent may be {_MAX_EXPONENT} at most")
    value = sympy.Rational(Fraction(token["number"]))
    return value * sympy.I if token["imaginary"] else value


def _python_form(text: str) -> tuple[str, dict[str, Any]]:
    """The text with every product spelt out, and a placeholder for each number and name.

    >>> _python_form("2pi^2")
    ('x0 * x2 ** x4', {'x0': 2, 'x2': pi, 'x4': 2})
    """
    words: list[str] = []
    leaves: dict[str, Any] = {}
    at, dividing = 0, [False]  # for each open bracket, whether a divisor is being read
    while at < len(text):
        if not (token := _TOKEN.match(text, at)):
            raise SyntaxError
        at, last = token.end(), words[-1] if words else ""
        if token["imaginary"] and last == "/":
            raise ValueError("this i could be above or below the line; write i/2 or 1/(2i)")
        if (last in leaves or last == ")") and token["sign"] in (None, "("):
            after_name = last in leaves and leaves[last].is_Symbol
            if token["number"] or (after_name and token["sign"]) or dividing[-1]:
                raise ValueError(
                    f"write * or / before {shown(text[token.start() :].strip())}, with brackets "
                    f"round a divisor; the functions are {', '.join(_FUNCTIONS)}"
                )
            words.append("*")
        if token["sign"] == "(":
            dividing.append(False)
        elif token["sign"] == ")":
            dividing = dividing[:-1] or [False]
        elif token["sign"] in ("*", "/", "+", "-") and (last in leaves or last == ")"):
            dividing[-1] = token["sign"] == "/"
        if token["sign"]:
            words.append(token["sign"].replace("^", "**"))
        elif token["name"] in _FUNCTIONS and text[at:].lstrip().startswith("("):
            words.append(token["name"])
        else:
            words.append(f"x{len(words)}")
            leaves[words[-1]] = _leaf(token)
    return " ".join(words), leaves


def parse_number(flag: str, text: str) -> sympy.Expr:
    """An exact number or expression: decimals, names, i, pi, + - * / ^ and the usual functions.

    >>> parse_number("--theta", "acos(0.6)/2"), parse_number("--time", "3pi/8 + 1e-2 lambda")
    (acos(3/5)/2, lambda/100 + 3*pi/8)
    """
    try:
        if len(text) > _MAX_NUMBER_TEXT:
            raise ValueError(f"it may have {_MAX_NUMBER_TEXT} characters at most")
        python, leaves = _python_form(text.strip())
        value = _build(_tree(python), leaves)
    except SyntaxError:
        raise ValueError(
            f"{flag} must be a number, a name or an expression such as pi/8, got {shown(text)}"
        ) from None
    except ValueError as error:
        raise ValueError(f"{flag} is {shown(text)}: {error}") from None
    if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise ValueError(f"{flag} divides by zero or is infinite: {shown(text)}")
    return value


def parse_list(flag: str, text: str) -> list[Any]:
    """Numbers in square brackets, or a matrix as its rows in square brackets.

    >>> parse_list("--state", "[1, -i]"), parse_list("--gate", "[[1, 0], [0, 1/2]]")
    ([1, -I], [[1, 0], [0, 1/2]])
    """
    if row := re.fullmatch(r"\s*\[([^][]*)\]\s*", text):
        entries = enumerate(row[1].split(","), 1)
        return [parse_number(f"entry {number} of {flag}", x.strip()) for number, x in entries]
    if not re.fullmatch(r"\s*\[\s*(\[[^][]*\][\s,]*)+\]\s*", text):
        raise ValueError(
            f"{flag} must be a list such as [1, 0, 0, i] or a matrix such as [[1, 0], [0, 1/2]], "
            f"got {shown(text.strip())}"
        )
    rows = enumerate(re.findall(r"\[[^][]*\]", text), 1)
    return [parse_list(f"row {number} of {flag}", row) for number, row in rows]
