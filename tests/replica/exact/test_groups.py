"""A further group gets no formula that was derived for another."""

from dataclasses import replace
from itertools import product

import pytest
import sympy

import replica
from replica import Brickwork, Brownian, Doped, Operator
from replica.exact import groups
from replica.exact.routes import forced
from replica.exact.site_bases import LADDERS, MAJORANAS


@pytest.fixture(params=["O", "U"])
def twins(request, monkeypatch):
    """A known group's name, and that of a group with the same data, which no formula knows."""
    twin = replace(groups.GROUPS[request.param], name=f"like {request.param}")
    monkeypatch.setitem(groups.GROUPS, twin.name, twin)
    return request.param, twin.name


GENERAL = {
    "moment": lambda **x: replica.expectation_moment(["Z1 + X1 X2"] * 4, 3, "10", **x),
    "ose": lambda **x: replica.ose_purity(2, 2, 3, **x),
    "loe": lambda **x: replica.loe_purity(2, 2, 1, **x),
    "purity": lambda **x: replica.state_purity(2, 1, 4, "11", **x),
    "magic": lambda **x: replica.state_stabiliser_purity(2, 3, state="1", **x),
    "minors": lambda **x: replica.minor_moment([[1]] * 2, [[2]] * 2, **x),
    "weights": lambda **x: replica.weight_distribution("Z1", 3, basis="majorana", **x),
    "commutant": lambda **x: replica.commutant_dimension(3, **x),
    "doped": lambda **x: replica.state_purity(2, 1, 3, "1", ensemble=Doped(1), **x),
    "circuit": lambda **x: replica.state_purity(2, 2, 4, "1", ensemble=Brickwork(2), **x),
    "time": lambda **x: replica.otoc(4, 2, 2, 3, ensemble=Brownian(1), **x),
}
CLOSED = {
    "form factor": lambda **x: replica.form_factor(2, 3, **x),
    "Page curve": lambda **x: replica.state_entropy(1, 1, **x),
    "spectrum": lambda **x: replica.state_spectrum(1, 3, "1", **x),
    "overlap": lambda **x: replica.overlap_moment(2, 3, **x),
    "shadow": lambda **x: replica.shadow_variance("Z1", 3, **x),
    "purity in time": lambda **x: replica.state_purity(2, 1, 3, "1", ensemble=Brownian(1), **x),
    "samples": lambda **x: replica.otoc(4, 2, 2, 3, samples=10, **x),
    "sampled gates": lambda **x: replica.otoc(4, 2, 2, 3, ensemble=Brickwork(2), samples=10, **x),
    "sampled walk": lambda **x: replica.otoc(4, 2, 2, 3, ensemble=Brownian(1), samples=10, **x),
    "sampled bonds": lambda **x: replica.otoc(
        4, 2, 2, 3, ensemble=Brownian(1, "chain"), samples=10, **x
    ),
}


@pytest.mark.parametrize("name", GENERAL)
def test_the_general_engine_needs_only_the_data_of_a_group(twins, name):
    known, further = twins
    assert GENERAL[name](group=further) == GENERAL[name](group=known)


@pytest.mark.parametrize("name", CLOSED)
def test_a_closed_formula_refuses_a_further_group(twins, name):
    with pytest.raises(ValueError, match=r'no formula is known for .* over the group "like'):
        CLOSED[name](group=twins[1])


@pytest.mark.parametrize(
    ("route", "name"),
    [("one string", "ose"), ("angles", "purity"), ("sum over lengths", "magic")],
)
def test_a_shortcut_is_not_offered_to_a_further_group(twins, route, name):
    with forced(route):
        GENERAL[name](group="O")
    with pytest.raises(LookupError), forced(route):
        GENERAL[name](group=twins[1])


@pytest.mark.parametrize("modes", [(), (1,), (2,), (1, 2), (2, 3, 4), (1, 2, 4, 5, 6)])
def test_a_string_is_the_sum_of_its_ladder_strings_and_of_their_rows(modes):
    turns, strings = LADDERS.expansion(modes)
    total = 0
    for string, weight in strings:
        (created, annihilated), sign = LADDERS.by_rows(string)
        term = Operator.majorana() * (sympy.I**turns * weight * sign)
        for factor in [*map(Operator.creation, created), *map(Operator.annihilation, annihilated)]:
            term *= factor
        total += term
    assert total == Operator.majorana(*modes)


@pytest.mark.parametrize("basis", [MAJORANAS, LADDERS])
def test_columns_give_back_their_monomials(basis):
    for monomials in product(range(4), repeat=3):
        columns = tuple(map(sum, zip(*map(basis.columns, monomials, range(3)), strict=True)))
        assert tuple(basis.monomial(columns, r) for r in range(3)) == monomials
