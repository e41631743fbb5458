import gzip

import pytest

from mapper import BidirectionalIndex, map_reads
from mapper.core.errors import EprmapError
from mapper.index.file import open_index
from mapper.input.junctions import read_junctions

UNIT = "A" * 10 + "GT" + "C" * 16 + "AG"
PLUS, MINUS, UNKNOWN = b"+-."


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    path = tmp_path_factory.mktemp("junctions") / "a.idx"
    BidirectionalIndex.build({"chr1": UNIT * 31, "chr2": UNIT * 2}, path)
    return open_index(path)


@pytest.fixture
def read(index, tmp_path):
    def run(*tables):
        paths, warnings = [tmp_path / f"{number}.tab" for number in range(len(tables))], []
        for path, table in zip(paths, tables, strict=True):
            path.write_bytes(table if isinstance(table, bytes) else table.encode())
        return read_junctions(map(str, paths), index, warnings.append), " ".join(warnings)

    return run


def test_files_are_merged_in_order(read):
    star = (
        "chr2\t11\t30\t0\t0\t0\t3\t0\t31\nchr1\t41\t60\t2\t2\t0\t1\t0\t20\nchr1\t2\t929\t0\t0\t0\t9\t0\t40\n"
    )
    found, warnings = read(gzip.compress(star.encode()), '# mine\r\n"chr2" 11.0 3e+01 +\r\nchr1 41 60 .\r\n')
    assert (found, warnings) == ([(0, 1, 929, UNKNOWN), (0, 40, 60, MINUS), (1, 10, 30, PLUS)], "")


def test_doubts_are_told(read):
    assert "has no junctions" in read("")[1]
    assert "left out (1, such as on 'chr3')" in read("chr1\t11\t30\t1\nchr3\t11\t30\t1\n")[1]
    assert not read("".join(f"chr1\t{at + 11}\t{at + 30}\t+\n" for at in range(0, 900, 30)))[1]
    as_hisat2_counts = "".join(f"chr1\t{at + 9}\t{at + 30}\t+\n" for at in range(0, 900, 30))
    assert "only 0 of 30 introns" in read(as_hisat2_counts)[1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("1\t11\t30\t1\n", "'1' against 'chr1'"),
        ("chr2\t11\t30\t1\n1\t11\t30\t1\n", "'1' against 'chr1'"),
        ("chr1\t11\t30\t1\nchr2\t11\t60\t1\n", "line 2: .*no room for an exon"),
        ("chr2\t1\t30\t1\n", "no room for an exon"),
        ("chr1\t31\t30\t1\n", "start <= end"),
        ("chr1\t\t1\t2\t1\n", "does not begin with"),
        ("chr1\t11\t30\n", "does not begin with"),
        ("chr1\t10\t30\tJUNC1\t5\t+\n", "does not begin with"),
        (">chr1\nACGT\n", "is FASTA, not a table of junctions"),
    ],
)
def test_refusals(read, table, message):
    with pytest.raises(EprmapError, match=f"0.tab: .*{message}"):
        read(table)


@pytest.mark.parametrize("option", [{"junctions": "a"}, {"known_junctions": "a"}, {"max_intron": 500_000}])
def test_the_options_need_the_preset(index, tmp_path, option):
    with pytest.raises(EprmapError, match="is for spliced reads; add -x rna"):
        map_reads(index.path, "/dev/null", output=tmp_path / "a.sam", **option)
