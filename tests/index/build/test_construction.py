import pytest
from naive_index import (
    LETTERS,
    alphabet_of,
    make_index,
    positions_of,
    random_text,
    repetitive_texts,
    suffix_array,
)

from mapper.index.build import builder
from mapper.index.build.plan import Plan

ALPHABETS = [("dna", "ACGT"), (alphabet_of(2), LETTERS[:2]), (alphabet_of(32), LETTERS)]


@pytest.mark.parametrize(("alphabet", "letters"), ALPHABETS)
@pytest.mark.parametrize("kind", repetitive_texts())
def test_any_plan_gives_the_true_suffix_array_and_the_same_file(
    tmp_path, monkeypatch, alphabet, letters, kind
):
    text = repetitive_texts(letters)[kind]
    index = make_index(tmp_path / "whole.idx", text, alphabet=alphabet)
    assert positions_of(index, range(len(text) + 1)) == suffix_array(text)
    for plan in (Plan(1, False), Plan(7, True), Plan(64, False), Plan(150, True), Plan(333, False)):
        monkeypatch.setattr(builder, "choose_plan", lambda *_, plan=plan: plan)
        make_index(tmp_path / "blocks.idx", text, alphabet=alphabet, threads=1 + plan.side_by_side)
        assert (tmp_path / "blocks.idx").read_bytes() == (tmp_path / "whole.idx").read_bytes()


@pytest.mark.parametrize("sampling", [1, 2, 3, 7, 16, 100, 65536])
def test_any_sampling_locates_every_row(tmp_path, sampling):
    text = random_text(5, 400) * 3
    index = make_index(tmp_path / "a.idx", text, sa_sampling=sampling)
    assert positions_of(index, range(len(text) + 1)) == suffix_array(text)
