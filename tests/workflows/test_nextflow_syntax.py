"""A quick look at the Nextflow files, for runs without the engine."""

import pytest
from workflow_checks import WORKFLOWS

reftrace = pytest.importorskip("reftrace")


def test_every_file_parses_and_the_pipeline_includes_every_process():
    config = WORKFLOWS / "nextflow.config"
    modules = {}
    for path in (WORKFLOWS / "modules").rglob("*.nf"):
        (process,) = reftrace.Module.from_file(str(path)).processes
        (label,) = process.labels
        assert f"withLabel: {label.value} " in config.read_text()
        modules[process.name] = path
    includes = reftrace.Module.from_file(str(WORKFLOWS / "main.nf")).includes
    assert {each.items[0].name: WORKFLOWS / f"{each.from_module}.nf" for each in includes} == modules
    scopes = reftrace.ConfigFile.from_file(str(config)).config_file.process_scopes
    assert "EPRMAP_ALIGN" in [named.name for scope in scopes for named in scope.named_scopes]
