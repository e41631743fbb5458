import signal

import pytest
from awkward_sample import make_sample
from barcoded_reads import Lab

from mapper.core.options import Options
from mapper.index.file import open_index
from mapper.pipeline.run import align_files
from mapper.protocols import MODULES

# Background jobs start with SIGINT ignored, which the processes that tests interrupt would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    """A protocol's tests outside tests/protocols go with it, if it is removed."""
    if absent := {name for mark in item.iter_markers("protocol") for name in mark.args} - set(MODULES):
        pytest.skip(f"there is no protocol {min(absent)}")


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and parallel workers must agree on every test's name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    return make_sample(tmp_path_factory.mktemp("sample"))


@pytest.fixture
def align(sample, tmp_path):
    """Map the sample's pairs, or other reads, in this process. Gives the output's path."""

    def run(name="out.sam", *, reads=None, command_line=None, **options):
        inputs = (sample.reads, sample.mates) if reads is None else (reads, None)
        given = Options.given(output=tmp_path / name, **options)
        align_files(open_index(sample.index), *inputs, given, command_line=command_line)
        return tmp_path / name

    return run


@pytest.fixture(scope="session")
def barcode_lab(tmp_path_factory):
    return Lab(tmp_path_factory.mktemp("lab"))


@pytest.fixture
def lab(barcode_lab, tmp_path):
    barcode_lab.folder = tmp_path
    return barcode_lab
