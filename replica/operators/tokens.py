"""The words of an operator written as text, and errors that point at their place."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-"),
        **dict.fromkeys(
            "\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}\N{CIRCLED TIMES}@", "*"
        ),
        **{chr(ord("\N{SUBSCRIPT ZERO}") + n): str(n) for n in range(10)},
        "\ufeff": " ",
    }
)
_INDEX = r"(?:_?[0-9]+|_\{[0-9]+\}|\([0-9]+\)|\[[0-9]+\])"
_SITE = rf"(?:[XYZxyzI]|gamma|\N{{GREEK SMALL LETTER GAMMA}}|c|a){_INDEX}"
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:[ij](?!\w))?)
    |(?P<site>{_SITE})(?![0-9_.])
    |(?P<name>[^\W\d_]\w*)
    |(?P<dagger>\N{{DAGGER}}|\^\\?dag(?:ger)?\b|\^\{{\\?dag(?:ger)?\}})
    |(?P<sign>\*\*|[-+*/^()])""",
    re.VERBOSE,
)
_SHOWN = 30


class Token(NamedTuple):
    """A "number", "site" (such as X1), "name", "dagger", "sign" or "end", and where it starts."""

    kind: str
    text: str
    start: int

    @property
    def stop(self) -> int:
        """Where the next character is."""
        return self.start + len(self.text)


def error_at(text: str, at: int, problem: str) -> ValueError:
    """An error that shows the text near a place, with a mark under that place."""
    start = max(0, at - _SHOWN)
    near = "".join(char if char.isprintable() else " " for char in text[start : at + _SHOWN])
    return ValueError(
        f"cannot read the operator at character {at + 1}: {problem}\n"
        f"  {near}\n  {' ' * (at - start)}^"
    )


def tokens(text: str) -> Iterator[Token]:
    """The tokens in order, and then one of the kind "end"."""
    plain, at = text.translate(_PLAIN), 0
    while at < len(plain):
        found = _TOKEN.match(plain, at)
        if not found:
            hint = "; write a decimal with a point, as in 0.5" * (plain[at] == ",")
            raise error_at(text, at, f"{text[at]!r} has no meaning here{hint}")
        if found.lastgroup != "space":
            yield Token(str(found.lastgroup), found.group(), at)
        at = found.end()
    yield Token("end", "", at)
