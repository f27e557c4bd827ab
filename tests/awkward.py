"""Seeded expressions with awkward names and numbers, for reading back what the writers write."""

import random

import sympy

J, THETA = sympy.IndexedBase("J"), sympy.IndexedBase("θ")
WORDS = """
    N n n1 E I D O e i pi oo S Gamma gamma psi lambda Lp L' x1 t u r P P1 Q C C_0 C1
    J J1 J_1 J_{1} J11 J[1] j1v1 θ1 θ2 θ[0] theta1 θ theta ϕ φ Δ₂ 漢 字 é
    value valid Sum sqrt exp Symbol Integer 2 1x _ a_b_c a+b a*) (* x' $x% #1 & ~^
"""
NAMES = [*WORDS.split(), "a b", "a  b", r"\input{x}", 'a"b']
SYMBOLS = [*map(sympy.Symbol, NAMES), sympy.Symbol("x1", real=True), J[1], J[2], J[1, 1], THETA[0]]
ALIKE = [
    [x for x in SYMBOLS if str(x) in names.split()]
    for names in (
        "J J1 J_1 J_{1} J[1] J11 j1v1",
        "θ1 theta1 θ[0] θ theta",
        "x1 N n n1",
        "Lp L' P P1 C C1 C_0",
        "e i E I pi Gamma psi",
    )
]
FLOATS = ["6.138e-10", "1e-100", "2.5e+20", "1e30", "100.0", "0.001", "-3.0e-20", "0.1"]
FUNCTIONS = [
    lambda x: sympy.re(x * (2 + sympy.I)),
    lambda x: sympy.im(x * (2 + sympy.I)),
    lambda x: sympy.floor(x / 3),
    lambda x: sympy.ceiling(x / 3),
    lambda x: sympy.Abs(x - 40),
    lambda x: sympy.conjugate(x),
    lambda x: sympy.sqrt(x + 1),
    lambda x: sympy.sin(2 * x) ** 2,
    lambda x: sympy.cos(x - 1),
    lambda x: sympy.exp(-4 * x / 9),
    lambda x: sympy.exp(sympy.I * x),
    lambda x: sympy.log(x + 2),
    lambda x: 2 ** (1 - x),
    lambda x: (-1) ** x,
    lambda x: sympy.binomial(2 * x, x),
    lambda x: sympy.gamma(x + sympy.S.Half) / sympy.sqrt(sympy.pi),
    lambda x: sympy.polygamma(0, 2 * x) + sympy.EulerGamma,
    lambda x: sympy.harmonic(x + 1),
    lambda x: sympy.factorial(x + 1),
    lambda x: sympy.rf(x, x + 1),
]


def number(rng, floats):
    if floats and rng.random() < 0.3:
        return sympy.Float(rng.choice(FLOATS))
    top = rng.choice([1, 1, 2, 7, 10, 100, 10**25 + 1])
    return sympy.Rational(rng.choice([-1, 1]) * top, rng.choice([1, 1, 2, 3, 10**12]))


def case(seed, floats=True):
    """An expression that depends on each of its symbols, and a different whole value for each."""
    rng = random.Random(seed)
    chosen = {*rng.sample(SYMBOLS, 2), *rng.sample(rng.choice(ALIKE), 3)}
    symbols = sorted(chosen, key=sympy.srepr)

    def piece():
        x, y = rng.sample(symbols, 2)
        options = [x, x**2, 1 / x, x - y + 50, 1 / (2 * x + y) ** 2, rng.choice(FUNCTIONS)(x)]
        return rng.choice([*options, options[-1]])

    terms = [number(rng, floats) * x * piece() * piece() for x in symbols]
    expr = rng.choice(terms) if seed % 3 == 0 else sympy.Add(*terms)
    return expr, dict(zip(symbols, map(sympy.Integer, rng.sample(range(2, 12), 5)), strict=False))


def is_close(found, expr, point):
    """To 60 digits, or to 13 digits of the largest term if the expression holds floats."""
    terms = [x.xreplace(point).evalf(80) for x in sympy.Add.make_args(expr)]
    allowed = max(map(abs, terms)) * sympy.Float("1e-13" if expr.has(sympy.Float) else "1e-60")
    return abs(sympy.N(found, 80) - sympy.Add(*terms)).evalf() <= allowed
