import re

import pytest
import sympy

import replica
from replica import Lp, M, N
from replica.export import latex

LABEL = r"50% of $x_1^2$ & \input{secret} #1 ~ <a|b> [é λ 漢] " + "w" * 150
WIDE = ";".join([" ".join(map(str, range(1, 61)))] * 4)
COMMANDS = [
    [
        "coefficient",
        "--rows",
        "1 2; 1 2; 2 5; 2 3; 4 5; 3 4",
        "--family",
        "--shares",
        "--colourings",
    ],
    ["coefficient", "--rows", WIDE, "-N", "my_qubit__count"],
    ["coefficient", "--rows", ";;;"],
    ["coefficient", "--rows", "1;2"],
    ["loe", "--alpha", "4", "-L", "6", "-M", "M", "--expand", "3"],
    ["loe", "--alpha", "4", "-L", "500", "-M", "250", "-N", "500", "--variance"],
    ["otoc", "-k", "6", "-L", "5", "--Lp", "Lp"],
    ["otoc", "-k", "8", "-L", "200", "--Lp", "200", "-N", "200"],
    ["ose", "--alpha", "9", "-L", "12", "-N", "λ"],
    *(["formula", "loe", "--order", n] for n in "234"),
    *(["formula", "otoc", "--order", n] for n in "2468"),
    ["formula", "ose", "--order", "6"],
    ["lemma", "-k", "2", "-L", "14", "--unsigned"],
    ["lemma", "-k", "6", "-L", "2", "--method", "projection"],
]


@pytest.mark.parametrize("options", ["onecolumn", "twocolumn"])
def test_results_fit_their_column(cli, compiles, options):
    body = "".join(cli(*words, "--format", "latex", "--label", LABEL)[1] for words in COMMANDS)
    assert body.count(r"\textbackslash{}input\{secret\}") == len(COMMANDS)
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{amsmath}}"
    compiles(rf"{preamble}\begin{{document}}{body}\end{{document}}")


@pytest.mark.parametrize(("k", "L"), [(4, 0), (6, 4), (8, 2), (4, 22), (2, 150), (16, 1)])
def test_catalogues_compile(cli, compiles, k, L):
    status, out, _ = cli(
        "derive", "-k", k, "-L", L, "-j", 1, "--format", "latex", "--standalone", "--label", LABEL
    )
    assert status == 0
    compiles(out)


def test_standalone_results_fit_their_page(cli, compiles):
    pages = [cli(*words, "--format", "latex", "--standalone")[1] for words in COMMANDS]
    bodies = [page.split(r"\begin{document}")[1].split(r"\end{document}")[0] for page in pages]
    compiles("".join(latex.document(bodies)))


def test_a_catalogue_fits_a_plain_article(compiles):
    preamble = r"\documentclass{article}\usepackage{amsmath,array,longtable}"
    compiles(
        rf"{preamble}\begin{{document}}{replica.catalogue(6, 4).export('latex')}\end{{document}}"
    )


def test_written_out_formulas_compile(compiles):
    formulas = replica.otoc_formula(8), replica.loe_formula(3), replica.loe_entropy(4, 6, 2)
    compiles("".join(latex.document(latex.equation("x", formula) for formula in formulas)))


def test_the_overfull_check_can_fail(compiles):
    with pytest.raises(AssertionError, match="Overfull"):
        compiles("".join(latex.document([rf"\[{sympy.latex(replica.otoc(8, 9, 9))}\]"])))


def read_back(math):
    """Our LaTeX as an expression again: enough of a parser for rational functions."""
    text = re.sub(r"\\allowbreak |\\left|\\right|\\big[lr]?", "", math)
    text = text.replace(r"\cdot", "*").replace(r"\,", " ").replace("{L'}", " P ")
    text = re.sub(r"\^\{([^{}]*)\}", r"**(\1)", text)
    text = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", text)
    text = text.replace("[", "(").replace("]", ")")
    return sympy.parse_expr(text, {"N": N, "M": M, "P": Lp}, transformations="all")


@pytest.mark.parametrize("width", [6, 14, 38, 1000])
@pytest.mark.parametrize(
    "expr",
    [
        replica.otoc(6, 3, 3),
        replica.otoc(6, 3, Lp),
        -replica.otoc(8, 31, 30, 30),
        replica.loe_purity(3, 3, M),
        replica.ose_purity(5, 4),
        replica.expand_in_N(replica.otoc(6, 3, Lp), 3),
        replica.expand_in_N(replica.loe_purity(3, 3, N / 3), 6),
        -1 / (N**5 + 3 * N**4 + 1000000 * N + 7) ** 2,
        -(10**30) / (N**5 + 3 * N**4 + 1000000 * N + 7),
    ],
    ids=lambda expr: str(expr)[:20],
)
def test_breaking_an_expression_keeps_its_value(expr, width):
    point = {N: 11, M: 4, Lp: 7}
    assert read_back(replica.to_latex(expr, width)).subs(point) == expr.subs(point)


def test_notebook_displays():
    found = replica.catalogue(4, 1)
    assert found._repr_latex_().count(r"\begin{smallmatrix}") == 2
    assert r"\frac{3}{4 N \left(N + 1\right)}" in found._repr_latex_()
    assert "holds; surviving: } (6^{3})" in replica.verify_single_irrep(6, 3)._repr_latex_()
