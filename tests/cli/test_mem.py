"""`eprmap mem`: the flags of bwa mem, and the command lines of public pipelines."""

import random
import shlex
import shutil
import subprocess

import pytest
from brute_force import random_bases, reverse_complement
from command import ENVIRONMENT, EPRMAP, header_lines, needs_samtools, records, refuse, run, samtools, succeed

from mapper.cli.bwa_flags import BwaFlags

GENOME = random_bases(random.Random(17), 9000)
REPEAT = GENOME[8000:8200]
CHIMERA = GENOME[1000:1040] + reverse_complement(GENOME[3000:3070])
GROUP = r"@RG\tID:run\tPU:1\tSM:sample\tLB:library\tPL:ILLUMINA"
PIPELINES = {
    "sarek": f'bwa mem -K 100000000 -Y -B 3 -R "{GROUP}" -t 2 $INDEX 1.fq 2.fq | samtools sort -o out.bam -',
    "gatk": "cat both.fq | bwa mem -K 100000000 -p -v 3 -t 16 -Y ref.fa /dev/stdin - "
    "| samtools view -1 - > out.bam",
    "4dn": "bwa mem -t 2 -SP5M ref.fa 1.fq 2.fq | samtools view -Shb - > out.bam",
}


def fastq(*reads):
    return "".join(
        f"@{name}\n{bases}\n+\n{''.join(chr(50 + at % 20) for at in range(len(bases)))}\n"
        for name, bases in reads
    )


def pair(start, size=400):
    return GENOME[start : start + 100], reverse_complement(GENOME[start + size - 100 : start + size])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mem")
    (folder / "ref.fa").write_text(f">one\n{GENOME}\n>two\n{reverse_complement(REPEAT)}\n")
    succeed("index", folder / "ref.fa")
    pairs = [*map(pair, range(0, 7000, 100)), pair(0), (CHIMERA, GENOME[2800:2900]), (REPEAT[:90], "N" * 50)]
    named = [
        [(f"p{number}/{mate + 1}", each[mate]) for number, each in enumerate(pairs)] for mate in range(2)
    ]
    for mate in range(2):
        (folder / f"{mate + 1}.fq").write_text(fastq(*named[mate]))
    (folder / "both.fq").write_text(fastq(*(read for both in zip(*named, strict=True) for read in both)))
    return folder


@pytest.fixture
def mem(folder):
    def map_text(flags, *reads):
        return succeed("mem", *shlex.split(flags), "ref.fa", "-", input=fastq(*reads).encode(), cwd=folder)

    return map_text


def shell(line, folder, program=EPRMAP):
    script = f'set -euo pipefail; INDEX=./ref; bwa() {{ command {shlex.join(program)} "$@"; }}; {line}'
    result = subprocess.run(["bash", "-c", script], cwd=folder, env=ENVIRONMENT, capture_output=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@needs_samtools
@pytest.mark.parametrize("name", PIPELINES)
def test_pipelines_run_unchanged(folder, name):
    shell(PIPELINES[name], folder)
    found = records(samtools("view", folder / "out.bam"))
    assert sum(not record.flag & 0x904 for record in found) == 145
    assert sum(record.is_primary and record.flag & 2 > 0 for record in found) == (0 if name == "4dn" else 144)


@pytest.mark.skipif(
    not (shutil.which("PicardCommandLine") and shutil.which("samblaster")),
    reason="needs Picard and samblaster",
)
def test_samblaster_and_picard_take_the_output(folder):
    shell(
        f"bwa mem -R '{GROUP}' ref.fa 1.fq 2.fq | samblaster | samtools sort -o marked.bam",
        folder,
    )
    assert samtools("view", "-c", "-f", "1024", folder / "marked.bam") == b"2\n"
    samtools("faidx", folder / "ref.fa")
    assert b"No errors found" in shell("PicardCommandLine ValidateSamFile -I marked.bam -R ref.fa", folder)


@pytest.mark.skipif(not shutil.which("bwa"), reason="bwa is not installed")
@pytest.mark.parametrize("flags", ["", "-Y", "-M", "-5", "-T 50", "-A 2"])
def test_a_chimera_is_written_as_bwa_writes_it(folder, flags):
    (folder / "chimeras.fq").write_text(
        fastq(("c", CHIMERA), ("r", reverse_complement(CHIMERA)), ("s", GENOME[:25]))
    )
    shell("test -e ref.fa.bwt || bwa index ref.fa", folder, ["bwa"])
    ours, theirs = (
        [
            (
                *each[:4],
                *each[5:11],
                *map(each.tags.get, ("NM", "MD")),
                each.tags.get("AS", "0"),
                each.tags.get("SA", "").split(",")[:4],
            )
            for each in records(shell(f"bwa mem {flags} ref.fa chimeras.fq", folder, program))
        ]
        for program in (EPRMAP, ["bwa"])
    )
    assert ours == theirs


@needs_samtools
def test_bam_has_the_same_records(folder):
    sam = succeed("mem", "ref.fa", "1.fq", "2.fq", cwd=folder)
    succeed("mem", "-o", "direct.bam", "ref.idx", "1.fq", "2.fq", cwd=folder)
    assert records(samtools("view", folder / "direct.bam")) == records(sam)
    assert {record.tags["NH"] for record in records(sam) if not record.flag & 4} == {"1"}


def test_rivals_are_in_xa_or_records_of_their_own(mem):
    (listed,), (silent,), both = (records(mem(flags, ("r", REPEAT[:100]))) for flags in ("", "-h 0", "-a"))
    assert listed.tags["XA"] == {"one": "two,-101,100M,0;", "two": "one,+8001,100M,0;"}[listed.contig]
    assert not any("XA" in record.tags for record in (silent, *both))
    assert sorted(record.contig for record in both) == ["one", "two"]
    assert [(record.flag & 0x900, record.tags["NH"]) for record in both] == [(0, "2"), (0x100, "2")]


def test_smart_pairing_takes_single_reads_among_pairs(mem):
    generator, reads, expected = random.Random(1), [], []
    for number in range(700):
        first, second = pair(10 * number)
        if generator.random() < 0.4:
            reads += [(f"r{number} comment", first)]
            expected += [(f"r{number}", 0, 10 * number + 1, 0)]
        else:
            reads += [(f"r{number}/1", first), (f"r{number}/2 comment", second)]
            expected += [
                (f"r{number}", 99, 10 * number + 1, 400),
                (f"r{number}", 147, 10 * number + 301, -400),
            ]
    assert [
        (each.name, each.flag, each.position, each.template_length)
        for each in records(mem("-p -t 2", *reads))
    ] == expected


@pytest.mark.parametrize("count", [0, 1, 200])
def test_smart_pairing_needs_no_pair(mem, count):
    reads = [(f"r{number}", GENOME[number : number + 50]) for number in range(count)]
    assert [(each.flag, each.position) for each in records(mem("-p", *reads))] == [
        (0, 1 + at) for at in range(count)
    ]


def test_flags_of_pairing(mem):
    first, second = pair(2000)
    reads = [
        ("weak", first),
        ("weak", second[:24] + "N" * 30),
        ("far", GENOME[7700:7800]),
        ("far", reverse_complement(REPEAT[:100])),
    ]

    def outcome(flags):
        _, weak, _, repeat = records(mem(f"-p {flags}", *reads))
        return not weak.flag & 4, bool(repeat.flag & 2), repeat.mapq > 20

    assert outcome("") == (True, True, True)
    assert outcome("-P") == (False, False, False)
    assert outcome("-I 100,10")[:2] == (False, False)
    assert not outcome("-U 1")[2]
    broken = "".join("N" if at % 10 == 9 else base for at, base in enumerate(second))
    assert [records(mem(flags, ("r", first), ("r", broken)))[1].flag & 4 for flags in ("-p", "-pS")] == [0, 4]


def test_q_keeps_the_mapq_of_each_part(mem):
    read = ("r", REPEAT[:100] + GENOME[500:560])
    assert [[each.mapq for each in records(mem(flags, read))] for flags in ("", "-q")] == [[0, 0], [0, 60]]


def test_a_comment_s_xa_is_dropped_only_where_eprmap_writes_its_own(mem, folder):
    (record,) = records(mem("-C", ("r XA:Z:mine", GENOME[:50])))
    assert "XA" not in record.tags
    copied = succeed("align", folder / "ref.idx", "-", "-C", input=f">r XA:Z:mine\n{GENOME[:50]}\n".encode())
    assert records(copied)[0].tags["XA"] == "mine"


def test_header_lines_and_comments(mem, folder):
    (folder / "lines").write_text("@HD\tVN:1.5\n@SQ\tSN:one\tLN:9000\tAS:x\n@SQ\tSN:two\tLN:200\n")
    sam = mem(r"-C -H lines -H '@CO\tsome words'", ("r BC:Z:ACGT", GENOME[:50]))
    assert header_lines(sam)[:-1] == [*(folder / "lines").read_text().splitlines(), "@CO\tsome words"]
    assert records(sam)[0].tags["BC"] == "ACGT"


def test_numbers_mean_what_they_mean_to_bwa():
    def options(line):
        return BwaFlags.parse([*line.split(), "ref", "1", "2"]).options()

    assert (options("-A2 -B3 -O 7,7").scores, options("-A2").least_score) == ((2, 3, 7, 2, 10), 60)
    uneven = options("-O 6,8 -E 1,2 -L 10000,0")
    assert (uneven.scores, uneven.insertion_scores, uneven.three_prime_clip) == (
        (1, 4, 6, 1, 5000),
        (8, 2),
        0,
    )
    assert [options(f"-x intractg {more}").scores for more in ("", "-B 7")] == [
        (1, 9, 16, 1, 5),
        (1, 7, 16, 1, 5),
    ]
    sizes = [
        options(f"-I {value}").insert_size for value in ("400", "400,150.5", "400,50,700", "400,50,700,20")
    ]
    assert sizes == [(240, 560), (1, 1002), (200, 700), (20, 700)]
    assert [options(line).most_rivals for line in ("", "-h 9", "-h 9,30")] == [(5, 200), (9, 9), (9, 30)]


def test_heuristics_are_named_in_one_warning(folder):
    said = [run("mem", "-k25", "-r", 2, "-v", level, "ref.fa", "1.fq", cwd=folder).stderr for level in (1, 2)]
    assert (
        said[0] == b""
        and said[1].startswith(b"eprmap: warning: -r -k: ignored")
        and said[1].count(b"\n") == 1
    )


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("-x ont2d ref.fa 1.fq", 1, "long reads"),
        ("-O 6,700 ref.fa 1.fq", 1, "gap open score must be"),
        ("-H @SQ\\tSN:one\\tLN:5 ref.fa 1.fq", 1, "differ from the contigs"),
        ("-H @RG ref.fa 1.fq", 1, "not a line of a SAM header"),
        ("1.fq 2.fq", 1, "`eprmap index 1.fq`"),
        ("-Z ref.fa 1.fq", 2, "-Z"),
        ("-t two ref.fa 1.fq", 2, "whole number"),
    ],
)
def test_refusals(folder, line, status, cause):
    assert cause in refuse("mem", *line.split(), status=status, cwd=folder)
