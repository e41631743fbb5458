"""The fuzzers run on request, so a few trials here keep them in step with the code."""

import random
import re
from importlib import import_module
from itertools import islice

import pytest
from workflow_checks import ROOT

TRIALS = 60
TARGETS = re.findall(r'"(\w+)": fuzz_', (ROOT / "scripts/fuzz/__main__.py").read_text())


@pytest.mark.parametrize("target", TARGETS)
def test_some_inputs_are_accepted_and_some_refused(target, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.chdir(tmp_path)
    fuzzers = import_module("fuzz.__main__").TARGETS
    assert list(fuzzers) == TARGETS
    trials = fuzzers[target](random.Random(1))
    outcomes = " ".join(islice(trials, TRIALS))
    assert "accepted" in outcomes and "refused" in outcomes
