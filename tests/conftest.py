"""Hypothesis runs from a fixed seed, and LaTeX tests skip where there is no pdflatex."""

import os
import shutil
import subprocess

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill every core
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def compiles(tmp_path):
    """Asserts that a document compiles, with no overfull line or page."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed (on Debian: texlive-latex-base)")

    def check(document):
        if (
            "revtex" in document
            and not subprocess.run(["kpsewhich", "revtex4-2.cls"], capture_output=True).stdout
        ):
            pytest.skip("revtex4-2 is not installed (on Debian: texlive-publishers)")
        (tmp_path / "page.tex").write_text(document, encoding="utf-8")
        command = ["pdflatex", "-no-shell-escape", "-halt-on-error", "-interaction=batchmode"]
        done = subprocess.run([*command, "page.tex"], cwd=tmp_path, capture_output=True)
        log = (tmp_path / "page.log").read_text(errors="replace")
        assert done.returncode == 0, log[-2000:]
        assert "multiply defined" not in log
        assert [line for line in log.splitlines() if line.startswith("Overfull")] == []

    return check


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and gives (status, output, errors)."""
    from replica.cli import main

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run
