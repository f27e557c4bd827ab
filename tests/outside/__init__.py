"""Tests that need heavy outside libraries. They skip without them, except under `.ci/run`."""

import importlib
import os

import pytest


def needs(module):
    if os.environ.get("REPLICA_NO_SKIPS"):
        return importlib.import_module(module)
    return pytest.importorskip(module, reason=f"{module} is for `python3 run.py outside`")
