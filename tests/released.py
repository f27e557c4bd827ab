"""The public surface of the installed code, in the form that tests/data/released.json pins."""

import argparse
import importlib
import inspect

MODULES = ("replica", "combinatorics", "symfun", "replica.plotting", "replica.observables.dense")


def arguments(function):
    """[name, kind, default] for each argument, or None for what cannot be called."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def resolve(path):
    module, _, name = path.partition(":")
    found = importlib.import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def subcommands(parser):
    (action,) = [a for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    return action.choices


def flags(parser):
    """For each flag or positional argument: whether it is required, and its choices."""
    return {
        name: {"required": action.required, "choices": action.choices and list(action.choices)}
        for action in parser._actions
        for name in action.option_strings or [action.dest]
    }
