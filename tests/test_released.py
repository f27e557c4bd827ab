"""Programs written against the release keep working, and its pickles load."""

import json
import pickle
import subprocess
import sys

import pytest

import replica
from replica.cli.arguments import build_parser
from tests.released import arguments, flags, resolve, subcommands
from tests.support import ROOT

RELEASED = json.loads((ROOT / "tests/data/released.json").read_text())
PICKLE = ROOT / "tests/data/objects-c81d821.pickle"


def test_names_keep_their_place_and_arguments():
    for path, old in RELEASED["names"].items():
        found = resolve(path)
        if old is not None:
            new = arguments(found)
            assert new[: len(old)] == old, path
            assert all(default is not None for _, _, default in new[len(old) :]), path


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_flags_stay_and_none_becomes_required(command):
    old, new = RELEASED["commands"][command], flags(subcommands(build_parser())[command])
    for name, was in old.items():
        assert set(was["choices"] or ()) <= set(new[name]["choices"] or ()), name
    assert all(old[name]["required"] for name, flag in new.items() if flag["required"])


def test_pickles_load():
    found = pickle.loads(PICKLE.read_bytes())
    entry, sign = found["catalogue"].lookup(found["table"])
    assert sign * entry.signed_count == replica.signed_count(found["table"]) == -8
    assert len(found["catalogue"]) == 15 and found["catalogue"].sum_rule_holds
    assert found["formula"].subs({"L": 2, "Lp": 3, "N": 3}).doit() == replica.otoc(6, 2, 3, 3)


def test_conveniences_work_when_only_pickle_has_imported_anything():
    script = (
        "import pickle, sys; found = pickle.load(open(sys.argv[1], 'rb'));"
        "print(found['catalogue'].export('csv'), found['table']._repr_latex_())"
    )
    out = subprocess.check_output([sys.executable, "-c", script, PICKLE], text=True, cwd=ROOT)
    assert out.count("holds") == 15 and r"\begin{array}{ccccc}" in out


def test_the_coefficient_states_its_range_as_the_observables_do(cli):
    assert "integer n/2" in cli("coefficient", "--rows", "1; 1", "-N", "n/2")[1]
