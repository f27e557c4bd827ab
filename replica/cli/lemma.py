"""`replica lemma`."""

from argparse import Namespace

from replica.cli.output import emit
from replica.export.lemma_report import lemma_json, lemma_latex, lemma_text
from replica.moments.lemma import verify_single_irrep


def run(args: Namespace) -> int:
    report = verify_single_irrep(args.k, args.L, args.method, signed=not args.unsigned)
    formats = {"text": lemma_text, "latex": lemma_latex, "json": lemma_json}
    emit(args, [formats[args.format](report, args.label).rstrip("\n") + "\n"])
    return 0 if report.holds else 1
