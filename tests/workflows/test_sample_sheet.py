"""The sample sheet, as people save it."""

import subprocess
import sys

import pytest
from workflow_checks import WORKFLOWS

SHEET = "sample,fastq_1,fastq_2\nliver,l 1.fq,l 2.fq\nblood,bé.fq,\n"
FORMS = {
    **{name: SHEET.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{repr(separator): SHEET.replace(",", separator).encode() for separator in ("\t", ";", "|", " , ")},
    "CR": SHEET.replace("\n", "\r").encode(),
    "titles": SHEET.replace("sample,fastq_1", '"Sample",FASTQ 1').encode(),
    "a title in a code page": "Läufe; März, 1\r\n\r\n".encode("cp1252") + SHEET.encode(),
    "blank rows and comments": SHEET.replace("\n", "\n,,\n\n# old,a.fq\n").encode(),
    "empty columns": "".join(f",{line},\n" for line in SHEET.splitlines()).encode(),
    "other columns": "fastq_2,note,sample,fastq_1\nl 2.fq,x,liver,l 1.fq\n,,blood,bé.fq".encode(),
    "two sheets joined": SHEET.replace("blood", "\ufeffsample,fastq_1,fastq_2\nblood").encode(),
}


def read(content, *columns):
    command = [sys.executable, WORKFLOWS / "bin/sample_sheet.py", *columns]
    result = subprocess.run(command, input=content, capture_output=True)
    return result.returncode, result.stdout.decode(), result.stderr.decode()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(form):
    assert read(FORMS[form]) == (0, "liver\tl 1.fq\tl 2.fq\nblood\tbé.fq\n", "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SHEET.encode("cp1252"), "line 3: has a letter in an unknown encoding"),
        (b"PK\3\4", "save the sheet as CSV"),
        (b"", "the first line must be"),
        (b"sample,fastq_1\na,1.fq", "the first line must be"),
        (b"sample,fastq_1,fastq_2,FASTQ_2\n", "line 1: a column is there twice"),
        (b"sample,fastq_1,fastq_2\na,1.fq,2.fq,3.fq", "line 2: a cell has no title"),
        (b"sample,fastq_1,fastq_2\na,,2.fq", "line 2: needs a name"),
        (b'sample,fastq_1,fastq_2\na,"1.fq\nb,2.fq', "is a quote left open?"),
    ],
)
def test_what_is_in_doubt_gets_one_line(content, cause):
    status, printed, message = read(content)
    assert (status, printed, message.count("\n")) == (1, "", 1)
    assert cause in message


def test_columns_of_barcodes_follow_the_reads():
    sheet = b"sample,Cells,fastq_1,fastq_2,umis\na,c.fq,1.fq,,u.fq\n"
    assert read(sheet, "umis", "cells") == (0, "a\t1.fq\tu.fq\tc.fq\n", "")
    assert "needs one column barcodes" in read(sheet, "barcodes")[2]
    assert "line 2: needs a file under umis" in read(sheet.replace(b"u.fq", b""), "umis")[2]
