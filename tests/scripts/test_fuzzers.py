"""The fuzzers run on request, so a few trials here keep them in step with the code."""

import random
from importlib import import_module
from itertools import islice

import pytest
from workflow_checks import ROOT

TRIALS = 60

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "scripts")
    TARGETS = import_module("fuzz.__main__").TARGETS

MARKS = {"barcodes": pytest.mark.protocol("barcodes")}


@pytest.mark.parametrize("target", [pytest.param(name, marks=MARKS.get(name, ())) for name in TARGETS])
def test_some_inputs_are_accepted_and_some_refused(target, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trials = TARGETS[target](random.Random(1))
    outcomes = " ".join(islice(trials, TRIALS))
    assert "accepted" in outcomes and "refused" in outcomes
