"""What goes to the disk comes back, whether the library's C functions can be found or not."""

import os
import random
from contextlib import closing

import pytest

from mapper.core import zstd_frames
from mapper.core.destination import Scratch
from mapper.core.errors import EprmapError
from mapper.core.spill import Spill

PARTS = [b"x", random.Random(1).randbytes(300_000), b"ACGT" * 50_000]


@pytest.fixture(params=["as found", "without the functions"])
def spill(request, monkeypatch):
    if request.param != "as found":
        monkeypatch.setattr(zstd_frames, "has_functions", False)
    with closing(Spill(Scratch, 2)) as spill:
        yield spill


def test_parts_come_back_in_any_order(spill):
    places = spill.put(PARTS) + spill.put([]) + spill.put(PARTS[1:]) + spill.put(PARTS)
    assert list(map(bytes, spill.get(places[::-1]))) == (PARTS + PARTS[1:] + PARTS)[::-1]


def test_a_changed_byte_is_noticed(spill):
    places = spill.put(PARTS)
    os.pwrite(spill.files[0].file.fileno(), b"damage", 1000)
    with pytest.raises(EprmapError, match="what was read back is not what was written"):
        spill.get(places)
