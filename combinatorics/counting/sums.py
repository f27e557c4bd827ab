"""Adding up many flint polynomials of unequal sizes."""

from flint import fmpz_mpoly


class Sum:
    """A sum kept as signed parts of falling size, so a small addend never copies a large total."""

    def __init__(self) -> None:
        self._parts: list[tuple[fmpz_mpoly, int]] = []
        self.terms = 0

    def _fold(self, part: fmpz_mpoly, sign: int) -> tuple[fmpz_mpoly, int]:
        last, last_sign = self._parts.pop()
        self.terms -= len(last)
        if sign == last_sign:
            return last + part, sign
        return (last - part if sign < 0 else part - last), 1

    def add(self, part: fmpz_mpoly, sign: int = 1) -> None:
        """Add sign * part, for a sign of +1 or -1."""
        while self._parts and len(self._parts[-1][0]) <= 2 * len(part):
            part, sign = self._fold(part, sign)
        self._parts.append((part, sign))
        self.terms += len(part)

    def take(self) -> tuple[fmpz_mpoly, int]:
        """The total, as a polynomial and a sign. The sum is used up."""
        total, sign = self._parts.pop()
        while self._parts:
            total, sign = self._fold(total, sign)
        return total, sign

    def total(self) -> fmpz_mpoly:
        """The total, with its sign. The sum is used up, and must have had a part."""
        total, sign = self.take()
        return total if sign > 0 else -total
