"""The limits of cgroups, in trees laid out as the kernel's documentation describes them."""

import pytest

from mapper.core import memory
from mapper.index.build import builder, plan

UNLIMITED = 2**63 - 4096  # as version 1 spells it


@pytest.fixture
def confine(tmp_path, monkeypatch):
    def lay_out(memberships, files):
        for name, content in (files | {"memberships": memberships}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")
        monkeypatch.setattr(memory, "MEMBERSHIPS", tmp_path / "memberships")
        monkeypatch.setattr(memory, "CGROUPS", tmp_path)

    return lay_out


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        ("0::/job/step", {"job/memory.max": 5000, "job/step/memory.max": "max", "other/memory.max": 1}),
        ("0::/", {"memory.max": 9000, "memory.high": 5000}),
        (
            "5:cpu:/other\n4:memory:/job:1/step\n0::/",
            {
                "memory/job:1/memory.limit_in_bytes": 5000,
                "memory/memory.limit_in_bytes": UNLIMITED,
                "memory/other/memory.limit_in_bytes": 1,
            },
        ),
        ("4:cpu,memory:/docker/1f", {"memory/memory.limit_in_bytes": 5000}),
    ],
    ids=["Slurm, 2", "container, 2", "Slurm, 1", "container, 1"],
)
def test_the_lowest_limit_above_the_process_holds(confine, memberships, files):
    confine(memberships, files)
    assert memory.allowed_memory() == 5000


def test_an_index_is_planned_within_the_limit(confine, tmp_path, monkeypatch):
    plans = []

    def watched(*arguments):
        plans.append(plan.choose_plan(*arguments))
        return plans[-1]

    monkeypatch.setattr(builder, "choose_plan", watched)
    for limit in ("max", 1 << 20):
        confine("0::/", {"memory.max": limit})
        builder.build_index([("a", b"ACGT" * 100)], tmp_path / "a.idx", threads=2)
    assert [each.side_by_side for each in plans] == [True, False]
