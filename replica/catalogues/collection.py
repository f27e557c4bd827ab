"""A catalogue in memory: a sequence of entries that can be searched, saved and loaded."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, overload

from flint import fmpz

from combinatorics.canonical import canonical_form
from combinatorics.counting.budget import Progress
from combinatorics.masks import Columns
from combinatorics.table import Table, as_table
from replica.catalogues.entries import CatalogueEntry, check_sum_rule
from replica.catalogues.executors import open_executor
from replica.catalogues.shards import derive
from replica.export import latex
from replica.export.catalogue_formats import catalogue_lines, coefficient_text, multiplicity_text
from replica.export.data import FORMAT_VERSION, json_header
from replica.export.files import FilePath, whole_file
from symfun.arguments import even_replicas, integer, shown

_DISPLAYED = 20


class Catalogue(Sequence[CatalogueEntry]):
    """Every class of admissible tables at one k and L, those with s = 0 included."""

    def __init__(
        self, k: int, L: int, entries: Iterable[CatalogueEntry], label: str | None = None
    ) -> None:
        self.k, self.L, self.label, self._entries = k, L, label, tuple(entries)
        self.sum_rule_holds = check_sum_rule(k, L, self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[CatalogueEntry]:
        return iter(self._entries)

    @overload
    def __getitem__(self, index: int) -> CatalogueEntry: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[CatalogueEntry]: ...

    def __getitem__(self, index: int | slice) -> CatalogueEntry | Sequence[CatalogueEntry]:
        return self._entries[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Catalogue) and self._entries == other._entries

    def __hash__(self) -> int:
        return hash(self._entries)

    @cached_property
    def _index(self) -> dict[Columns, tuple[CatalogueEntry, int]]:
        # A loaded file may come from an igraph whose canonical forms differ, so they are redone.
        forms = ((canonical_form(self.k, entry.columns), entry) for entry in self)
        return {form: (entry, sign) for (form, sign), entry in forms}

    def lookup(self, table: Table) -> tuple[CatalogueEntry, int]:
        """The table's class, and the sign in s(table) = sign * entry.signed_count.

        >>> entry, sign = catalogue(4, 2).lookup(Table.from_rows([[1, 2], [1, 7], [2, 3], [3, 7]]))
        >>> sign * entry.signed_count
        -2
        """
        if (as_table(table).k, table.L) != (self.k, self.L):
            raise ValueError(
                f"table has k = {table.k}, L = {table.L}, but this catalogue is for "
                f"k = {self.k}, L = {self.L}"
            )
        if reason := table.why_zero():
            raise ValueError(f"table is in no class, and its coefficient is 0: {reason}")
        form, sign = canonical_form(self.k, table.masks)
        if form not in self._index:
            raise ValueError("this catalogue is incomplete: it lacks the class of this table")
        entry, own_sign = self._index[form]
        return entry, sign * own_sign

    def _pieces(self, format: str, standalone: bool, label: str | None) -> Iterator[str]:
        pieces = catalogue_lines(self, format, label or self.label)
        if standalone and format != "latex":
            raise ValueError(f'standalone is for format "latex", got {shown(format)}')
        return latex.document(pieces) if standalone else pieces

    def export(
        self, format: str = "text", standalone: bool = False, label: str | None = None
    ) -> str:
        """The catalogue as "text", "json", "csv" or "latex" (a document if `standalone`)."""
        return "".join(self._pieces(format, standalone, label))

    def save(
        self,
        path: FilePath,
        format: str = "json",
        standalone: bool = False,
        label: str | None = None,
    ) -> None:
        """Write `export` to a file, whole or not at all."""
        pieces = self._pieces(format, standalone, label)
        with whole_file(path) as stream:
            stream.writelines(piece.encode() for piece in pieces)

    @classmethod
    def load(cls, path: FilePath) -> "Catalogue":
        """Read a JSON catalogue. One that is cut short or fails the sum rule is an error."""
        with open(path, "rb") as stream:
            try:
                return _from_record(json.load(stream))
            except (ValueError, TypeError, KeyError, RecursionError) as error:
                cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
                raise ValueError(f"{os.fspath(path)} is not a sound catalogue: {cause}") from None

    def __repr__(self) -> str:
        verdict = "holds" if self.sum_rule_holds else "FAILS"
        return f"<Catalogue k={self.k}, L={self.L}: {len(self)} classes, sum rule {verdict}>"

    def _repr_latex_(self) -> str:
        lines = [entry._repr_latex_().strip("$") for entry in islice(self, _DISPLAYED)]
        lines += [rf"\text{{and {len(self) - _DISPLAYED} more}}"] * (len(self) > _DISPLAYED)
        return r"$\begin{array}{l}" + r"\\ ".join(lines) + r"\end{array}$"


def _decimal(value: Any) -> int:
    if not (isinstance(value, str) and re.fullmatch(r"-?[0-9]+", value)):
        raise ValueError(f"expected an integer as a decimal string, got {shown(value)}")
    return int(fmpz(value))


def _from_record(record: Any) -> Catalogue:
    if record["format"] != json_header("catalogue")["format"]:
        raise ValueError(f"its format is {shown(record['format'])}")
    if integer("version", record["version"], 1) > FORMAT_VERSION:
        raise ValueError(f"format version {record['version']} needs a newer release")
    k, L, entries = even_replicas(record["k"]), integer("L", record["L"], 0), []
    for number, item in enumerate(record["entries"], 1):
        table = Table(item["rows"])
        if (table.k, table.L) != (k, L) or not table.is_admissible:
            raise ValueError(f"entry {number} is not an admissible table with k = {k}, L = {L}")
        count, orbit = _decimal(item["signed_count"]), _decimal(item["orbit_size"])
        entries.append(CatalogueEntry(k, table.masks, count, orbit))
    if len(entries) != record["classes"] or not entries:
        raise ValueError(f"it lists {len(entries)} of its {shown(record['classes'])} classes")
    loaded = Catalogue(k, L, entries, str(record["label"]) if "label" in record else None)
    if not loaded.sum_rule_holds:
        raise ValueError("its values fail the sum rule")
    # The sum rule cannot see a sign, but the file gives each one twice.
    for number, (item, entry) in enumerate(zip(record["entries"], loaded, strict=True), 1):
        written = item["coefficient"], item["multiplicity"]
        if written != (coefficient_text(entry, L), multiplicity_text(entry)):
            raise ValueError(f"the values of entry {number} contradict each other")
    return loaded


def catalogue(
    k: int,
    L: int,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: Progress | None = None,
) -> Catalogue:
    """All classes of tables at an even k and a length L, in a fixed order, checked by the sum rule.

    `jobs` processes share the work, or else the Dask cluster at `scheduler`. `derive` is the form
    that streams, and takes any executor.

    >>> catalogue(k=6, L=2)
    <Catalogue k=6, L=2: 15 classes, sum rule holds>
    >>> [(c.multiplicity, c.coefficient) for c in catalogue(k=2, L=1)]
    [(2*N, 1/(2*N))]
    """
    with (
        open_executor(jobs, scheduler) as (executor, workers),
        derive(k, L, executor, workers, checkpoint, progress) as derivation,
    ):
        if not derivation.sum_rule_holds:
            raise ArithmeticError(f"the catalogue at k = {k}, L = {L} fails the sum rule")
        return Catalogue(derivation.k, derivation.L, derivation)
