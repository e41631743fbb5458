import os
import shlex
import sys

import pytest
from command import ENVIRONMENT, EPRMAP, succeed
from workflow_checks import REFERENCE, WORKFLOWS


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    """One in which `eprmap` is the package under test, whether or not that is installed."""
    folder = tmp_path_factory.mktemp("bin")
    (folder / "eprmap").write_text(f'#!/bin/sh\nexec {shlex.join(EPRMAP)} "$@"\n')
    (folder / "eprmap").chmod(0o755)
    path = [str(folder), str(WORKFLOWS / "bin"), os.path.dirname(sys.executable), os.environ["PATH"]]
    return ENVIRONMENT | {"PATH": os.pathsep.join(path), "XDG_CACHE_HOME": str(folder)}


@pytest.fixture(scope="session")
def virus_index(tmp_path_factory):
    path = tmp_path_factory.mktemp("index") / "virus.idx"
    succeed("index", REFERENCE, "-o", path)
    return path
