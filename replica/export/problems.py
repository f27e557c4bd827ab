"""How the operators, the regions and the group of a question are stated beside its answer."""

from collections.abc import Sequence

from replica.boundaries.region import Region
from replica.export import latex
from replica.export.operator_formats import operator_terms
from replica.export.result import Setting
from replica.export.text import to_text
from replica.export.typeset.boxes import sum_tex
from replica.export.typeset.widths import width
from replica.operators.operator import Operator


def group_settings(group: str) -> list[Setting]:
    """The group, unless it is the usual one."""
    size = "N" if group == "U" else "2N"
    return [Setting("group", group, rf"the group $\mathrm{{{group}}}({size})$")] * (group != "O")


def operators_setting(key: str, letter: str, operators: Sequence[Operator]) -> Setting:
    """One operator for all replicas, or one for each."""
    listed = operators[:1] if len(set(operators)) == 1 else operators
    named = [
        (letter + f"_{{{r}}}" * (len(listed) > 1), operator_terms(x))
        for r, x in enumerate(listed, 1)
    ]
    text, short = (
        "; ".join(x.to_text() for x in listed),
        all(width(sum_tex(x)) < 60 for _, x in named),
    )
    return Setting(
        key, text, ", ".join(f"${name} = {sum_tex(x)}$" for name, x in named) if short else named
    )


def regions_setting(regions: Sequence[Region]) -> Setting:
    """The regions as the command line takes them, and in words."""
    texts, phrases = [], []
    for region in regions:
        cycles = "".join(f"({' '.join(map(str, cycle))})" for cycle in region.cycles)
        inserts = [f"{r}={w}" for r, w in region.inserts.items()]
        matrix = "" if region.matrix is None else to_text(region.matrix.tolist()).replace("I", "i")
        texts.append(" ".join(filter(None, [f"{to_text(region.size)}:", cycles, *inserts, matrix])))
        phrase = f"${latex.inline(region.size)}$ {'qubit' if region.size == 1 else 'qubits'}"
        if matrix:
            phrase += " joined by a given matrix"
        else:
            phrase += " joined as $" + cycles.replace(" ", r"\,") + "$" if cycles else " unjoined"
        shown = {
            w: rf"|{w}\rangle\langle {w}|" if w in "01" else w for w in region.inserts.values()
        }
        listed = [f"$W_{{{r}}} = {shown[w]}$" for r, w in region.inserts.items()]
        phrases.append(phrase + f" with {', '.join(listed)}" * bool(listed))
    return Setting("regions", "; ".join(texts), ", then ".join(phrases))
