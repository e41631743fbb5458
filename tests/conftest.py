import signal

import pytest
from awkward_sample import make_sample

from mapper.align.options import AlignOptions
from mapper.index.file import open_index
from mapper.pipeline import align_files

# Background jobs start with SIGINT ignored, which the processes that tests interrupt would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and parallel workers must agree on every test's name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    return make_sample(tmp_path_factory.mktemp("sample"))


@pytest.fixture
def align(sample, tmp_path):
    """Map the sample's pairs, or other reads, in this process. Gives the output's path."""

    def run(name="out.sam", *, reads=None, options=None, **settings):
        inputs = (sample.reads, sample.mates) if reads is None else (reads, None)
        align_files(open_index(sample.index), *inputs, tmp_path / name, options or AlignOptions(), **settings)
        return tmp_path / name

    return run
