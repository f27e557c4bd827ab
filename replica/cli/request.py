"""From the flags of one command to the arguments of its question, and to the answer in writing."""

import inspect
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import sympy

from replica.boundaries.region import Region, total_size
from replica.cli import series
from replica.cli.decimals import FLOAT_DIGITS, to_digits, with_decimals, with_error, with_numbers
from replica.cli.ensemble_flags import choosing_flag
from replica.cli.ensembles.chosen import ChosenEnsemble, Question, chosen_ensemble, workers
from replica.cli.output import emit, room
from replica.cli.typed.arithmetic import parse_qubits, parse_size
from replica.cli.typed.names import RealNames
from replica.cli.typed.operators import given_operators
from replica.cli.typed.places import Numbering, parse_regions
from replica.cli.typed.states import given_states
from replica.ensembles.protocol import Ensemble
from replica.exact.rounding import least_digits
from replica.exact.symbols import Size
from replica.export.displays import COLUMN_WIDTH
from replica.export.results.curve import CurveResult
from replica.export.results.names import FIRST_QUBITS, Entropy
from replica.export.results.problems import group_settings, intervals_settings, regions_setting
from replica.export.results.result import QuestionPart, Result, Value
from replica.operators.operator import Operator
from replica.operators.state import State
from symfun.common.watch import tracked

Names = tuple[str, str]
"""What a value is called in text, and in LaTeX."""
Average = Callable[..., Any]
"""A question of the library that lacks only its keywords: the group, the ensemble and sampling."""
_STANDARD_ERROR = r"$\sigma$ is the standard error of a sampled mean"


class CommandRequest:
    """One run of a command. Whatever is read through it is also added to `stated`.

    That is the result without its main value: the question, as every format repeats it.
    `status` is the exit status, which a failed check sets to 1.
    """

    def __init__(self, args: Namespace) -> None:
        self.args = args
        self.stated = Result(args.command, {}, [])
        self.reals = RealNames("state", args)
        self.status = 0
        self._others: list[tuple[Average, Value]] = []

    def parameters(self, **numbers: Any) -> None:
        """State these numbers or sizes, in this order."""
        self.stated.parameters |= numbers

    def setting(self, key: str, text: object, latex: str | None = None) -> None:
        """State a part of the question that is no size. Without `latex`, the names say it there."""
        self.stated.settings.append(QuestionPart(key, str(text), latex or []))

    def define(self, *meanings: str) -> None:
        """Add clauses of LaTeX that say what the letters of the answer mean."""
        self.stated.meanings += meanings

    def note(self, *sentences: str) -> None:
        """Add plain sentences to the answer, each once."""
        self.stated.notes = list(dict.fromkeys([*self.stated.notes, *sentences]))

    def size(self, flag: str) -> Size:
        """The value of a flag such as -M, which may be symbolic."""
        return parse_size(flag, str(getattr(self.args, flag.lstrip("-"))))

    @property
    def qubits(self) -> Size:
        """The value of -N."""
        return parse_qubits(self.args.N)

    def operators(self, k: int | None, kind: str = "operator") -> list[Operator]:
        """The operators, or with `kind` "probe" the probes, repeated up to k replicas."""
        operators, setting, notes = given_operators(self.args, k, kind)
        self.stated.settings.append(setting)
        self.note(*notes)
        return operators

    def real_operator(self) -> Any:
        """The one operator of a question that normalises it, and so takes its names as real."""
        self.reals.place = "operator"
        return self.reals.made_real(self.operators(1)[0])

    def state(self, key: str = "state", named: bool = False, stated: bool = True) -> State:
        """The --state or --target, as `key` says. If it is `named`, LaTeX gives it a letter."""
        given = given_states(self.args, key, 1, self.reals)
        if stated:
            self.stated.settings.append(given.setting(self.qubits, named))
        self.note(*given.notes)
        return given.states[0]

    def subsystem(self) -> Any:
        """The value of -M or of --intervals. On the first M qubits, spins and fermions agree."""
        if self.args.intervals is None:
            self.parameters(M=self.size("-M"))
            self.define(FIRST_QUBITS)
            return self.size("-M")
        intervals = Numbering.of(self.args).intervals("--intervals", self.args.intervals)
        self.stated.settings += intervals_settings(intervals, self.args.fermionic)
        return intervals

    def regions(self, k: int) -> list[Region]:
        """The --regions for k replicas, which also fix N."""
        regions = parse_regions(self.args.regions, k)
        self.parameters(k=k, N=total_size(regions))
        self.stated.settings.append(regions_setting(regions))
        return regions

    def result(self, value: Any, names: Names, valid: sympy.Basic = sympy.true) -> Result:
        """The stated question with this as its only value."""
        return replace(self.stated, values=[Value("value", *names, value)], valid=valid)

    @cached_property
    def chosen(self) -> ChosenEnsemble:
        """What the flags choose. Read the operators and states first, as it shares their names."""
        return chosen_ensemble(self.args, self.reals)

    def keywords(self, ensemble: Ensemble) -> dict[str, Any]:
        """Those with which a question of the library is asked. Sampling is stated as well."""
        keywords = {"group": self.args.group, "ensemble": ensemble}
        if self.args.samples is None:
            return keywords
        sampling = {"samples": self.args.samples, "seed": self.args.seed}
        self.parameters(**sampling)
        if _STANDARD_ERROR not in self.stated.meanings:
            self.define(_STANDARD_ERROR)
        return keywords | sampling | workers(self.args)

    def also_ask(self, average: Average, names: Names, key: str) -> None:
        """Have each `mean` followed by this one. The last is asked first, as it may be refused."""
        self._others.append((average, Value(key, *names, None)))

    def mean(
        self, average: Average, names: Names, ensemble: Ensemble, key: str = "value"
    ) -> Result:
        """The result under one ensemble: exact with its range, or sampled with its error.

        The values of `also_ask` follow that of `average`, and the range is that in which all hold.
        """
        values: list[Value] = []
        keywords, valid = self.keywords(ensemble), sympy.true
        for ask, named in reversed([(average, Value(key, *names, None)), *self._others]):
            if self.args.samples is not None:
                estimate = ask(**keywords)
                values[:0] = with_error(named, estimate.mean, estimate.error)
                continue
            if "with_range" in inspect.signature(ask).parameters:
                value, own_range = ask(**keywords, with_range=True)
                valid &= own_range
            else:
                value = ask(**keywords)
            # A float under one Haar unitary comes from quadrature.
            value = value if choosing_flag(self.args) else to_digits(value)
            values.insert(0, named._replace(value=value))
        return replace(self.stated, values=values + self.stated.values, valid=valid)

    def answered(
        self, question: Question, entropy: Entropy | None = None, decimals: bool = True
    ) -> Any:
        """The `Result` under the chosen ensemble, or the `CurveResult` along a range of them.

        Args:
            question: it gives the result for one ensemble.
            entropy: add this annealed entropy to a main value that is a number, or its series if
                the flags ask.
            decimals: add the decimal value of a main value that is a number, or its `entropy`.
        """
        args, chosen, axis = self.args, self.chosen, self.chosen.axis
        series.check_series(args, entropy)
        digits = least_digits([chosen.digits, chosen.ensemble.digits]) or FLOAT_DIGITS

        def finished(result: Result) -> Result:
            result = self.reals.restored(chosen.named_in(result, args.group))
            result = series.with_series(args, result, entropy)
            if chosen.digits:
                result = with_numbers(result, [to_digits(x.value, digits) for x in result.values])
            return with_decimals(result, entropy, bool(axis), digits) if decimals else result

        if not axis:
            return finished(question(chosen.ensemble))
        results = axis.results(question, is_sampled=args.samples is not None)
        rows = map(finished, tracked(results, len(results)))
        return CurveResult(axis.variable, list(zip(axis.points, rows, strict=True)), axis.letter)

    def answer(self, average: Average, names: Names, key: str = "value", **details: Any) -> None:
        """Write that `mean` under the chosen ensemble. The `details` are those of `answered`."""
        self._answer_by(partial(self.mean, average, names, key=key), **details)

    def _answer_by(self, question: Question, **details: Any) -> None:
        if self.args.format == "csv" and not self.chosen.axis:
            raise ValueError("--format csv is for a curve, such as --depth 0..8 or --time 0..3")
        self.write(self.answered(question, **details))

    def answer_and_check(self, average: Average) -> None:
        """Write an average under --regions, and with --sample compare it with an estimate."""
        args = self.args
        if args.sample is not None and (self.chosen.axis or args.samples is not None):
            raise ValueError("--sample checks one exact value; give no range, and no --samples")

        def question(ensemble: Ensemble) -> Result:
            result = self.mean(average, ("average", r"\overline{F}"), ensemble)
            if args.sample is None:
                return result
            from replica.checks.verification import TOLERANCE  # it is slow to load

            estimate = average(**self.keywords(ensemble), samples=args.sample, seed=args.seed)
            agrees = estimate.deviation(result.values[0].value) < TOLERANCE
            self.status = 0 if agrees else 1
            verdict = (
                f"Dense sampling gives {estimate.mean:.6g} with a standard error of "
                f"{estimate.error:.2g}, which {'agrees' if agrees else 'DISAGREES'}."
            )
            return replace(result, notes=[*result.notes, verdict])

        self._answer_by(question)

    def answer_at_large_N(self, law: Average, of: str | Entropy) -> None:
        """For a symbolic length, write the series `of` an entropy, or of what LaTeX calls so."""
        series.check_law(self.args, of if isinstance(of, Entropy) else None)
        self.state_group()
        if sum(sympy.S(x).has(self.qubits) for x in self.stated.parameters.values()) > 2:
            self.note("Where both sizes grow, the law rests on a saddle point, and is not proved.")
        expand = partial(law, group=self.args.group, with_range=True)
        self.write(series.with_one_series(self.args, self.stated, of, expand))

    def state_group(self) -> None:
        """State the --group of a command that takes no ensemble."""
        self.stated.settings += group_settings(self.args.group)

    def write(self, result: Any) -> None:
        """Write a result, a curve or a theorem in the chosen format."""
        args = self.args
        if args.format == "latex":
            text = result.latex(args.label, room(args, COLUMN_WIDTH), args.equation_label)
        else:
            text = getattr(result, args.format)(args.label)
        emit(args, [text])
