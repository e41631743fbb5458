"""The public FASTQ conformance files of BioJulia's BioFmtSpecimens, from EPRMAP_FASTQ_SPECIMENS."""

import os
from pathlib import Path

import pysam
import pytest
from input_files import read_all, refusal

FOLDER = os.environ.get("EPRMAP_FASTQ_SPECIMENS")
if not FOLDER:
    pytest.skip("EPRMAP_FASTQ_SPECIMENS is not set", allow_module_level=True)

SPECIMENS = Path(FOLDER)
OTHER_NAME_AFTER_PLUS = "error_diff_ids.fastq"  # harmless, and so accepted
VALID = sorted(path.name for path in SPECIMENS.glob("*.fastq") if not path.name.startswith("error_"))
INVALID = sorted(path.name for path in SPECIMENS.glob("error_*.fastq") if path.name != OTHER_NAME_AFTER_PLUS)


def test_the_names_tell_what_the_index_calls_invalid():
    entries = (SPECIMENS / "index.yml").read_text().split("- filename:")[1:]
    invalid = {entry.split()[0] for entry in entries if "valid: false" in entry}
    assert invalid == {*INVALID, OTHER_NAME_AFTER_PLUS}
    assert {entry.split()[0] for entry in entries} - invalid == set(VALID)


@pytest.mark.parametrize("name", [*VALID, OTHER_NAME_AFTER_PLUS])
def test_valid_files_give_every_read(name):
    with pysam.FastxFile(str(SPECIMENS / name)) as file:
        expected = [(entry.name, entry.sequence.strip().upper().replace("U", "T")) for entry in file]
    assert expected
    assert [(read.name, read.bases) for read in read_all(SPECIMENS / name, chunk_size=2)] == expected


@pytest.mark.parametrize("name", INVALID)
def test_invalid_files_are_refused(name):
    assert f"{name}: record " in refusal(SPECIMENS / name)


@pytest.mark.parametrize("stem", ["longreads", "misc_dna", "misc_rna", "wrapping"])
def test_phred64_files_give_the_reads_of_their_phred33_twins(stem):
    expected = read_all(SPECIMENS / f"{stem}_original_sanger.fastq")
    assert read_all(SPECIMENS / f"{stem}_as_illumina.fastq") == expected
