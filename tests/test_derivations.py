import shutil

import pytest

from derivations import NOTES, note
from derivations.particle_preserving import FIGURE
from tests.support import ROOT

OUTPUT = ROOT / "derivations/output"
QUICK = {"all_even_k", "catalogue_k6", "lemma_two_fails", "observable_formulas"}


def test_every_file_has_a_script():
    assert sorted(path.stem for path in OUTPUT.glob("*.tex")) == sorted(NOTES)


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in NOTES],
)
def test_the_committed_output_is_current(name):
    assert (OUTPUT / f"{name}.tex").read_text() == note(name), "run: python3 run.py derivations"


@pytest.mark.slow
@pytest.mark.parametrize("name", NOTES)
def test_it_compiles(name, compiles, tmp_path):
    shutil.copy(OUTPUT / FIGURE, tmp_path)
    compiles((OUTPUT / f"{name}.tex").read_text())
