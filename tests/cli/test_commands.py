"""The command line: what each command prints, and what it refuses."""

import gzip
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from awkward_sample import reverse_complement, write_fasta
from command import ENVIRONMENT, messages, records, refuse, run, start, succeed

import mapper
from mapper.cli.app import make_app
from mapper.cli.arguments import default_index_path, parse_size

REFERENCE_PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
COMMANDS = typer.main.get_command(make_app()).commands


def on_a_terminal(*arguments, stream="stderr"):
    controller, terminal = pty.openpty()
    settings = {"stdout": subprocess.DEVNULL, "stderr": terminal, stream: terminal}
    with (
        start(*arguments, env=ENVIRONMENT | {"TERM": "xterm"}, **settings),
        open(controller, "rb", 0) as screen,
    ):
        os.close(terminal)
        shown = b""
        try:
            while text := screen.read(4096):
                shown += text
        except OSError:  # how Linux says that the terminal has closed
            pass
    return shown.decode()


def test_the_shell_completes_options():
    typed = {"_EPRMAP_COMPLETE": "complete_bash", "COMP_WORDS": "eprmap align --mark", "COMP_CWORD": "2"}
    assert succeed(env=ENVIRONMENT | typed) == b"--mark-duplicates\n"


def test_version_is_the_number_alone():
    assert succeed("--version").decode() == mapper.__version__ + "\n"


def test_no_arguments_shows_the_commands():
    result = run()
    assert result.returncode == 2
    assert all(name.encode() in result.stdout for name in ("index", "align", "search", "info"))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_in_the_help_and_the_manual(name):
    shown = succeed(name, "--help", env=ENVIRONMENT | {"COLUMNS": "200"}).decode()
    section = REFERENCE_PAGE.read_text().split(f"## eprmap {name}\n")[1].split("\n## ")[0]
    for option in (each for parameter in COMMANDS[name].params for each in parameter.opts if each[0] == "-"):
        assert option in shown
        assert re.search(rf"[` ]{option}[` ,]", section), option


@pytest.mark.parametrize("name", ["ref.fa", "ref.fa.gz", "ref.fasta", "ref.FNA.zst", "ref"])
def test_the_index_is_named_after_the_reference(name):
    assert default_index_path(f"a.fa/{name}") == "a.fa/ref.idx"


@pytest.mark.parametrize(
    ("text", "size"), [("12G", 12 << 30), ("1.5gb", 3 << 29), ("800MiB", 800 << 20), ("9", 9)]
)
def test_sizes(text, size):
    assert parse_size(text, "--memory") == size


def test_index_info_and_align(sample, tmp_path):
    (tmp_path / "my réf.v2.fa.gz").write_bytes(gzip.compress(sample.fasta.read_bytes()))
    indexing = run("index", "my réf.v2.fa.gz", "--sa-sampling", 8, "-t", 2, "--memory", "1G", cwd=tmp_path)
    assert re.fullmatch(r"eprmap: wrote my réf.v2.idx .*\n", indexing.stderr.decode())
    described = succeed("info", tmp_path / "my réf.v2.idx", "--verify").decode()
    assert re.search(r"contigs: +3\n(.*\n)*.*sampling: +8\n(.*\n)*verified:", described)
    mapping = run("align", tmp_path / "my réf.v2.idx", "-", input=sample.reads.read_bytes())
    assert re.fullmatch(
        r"eprmap: 1,550 reads in .* s: [\d.]+% mapped, [\d.]+% unique", *messages(mapping.stderr)
    )
    assert sum(record.is_primary for record in records(mapping.stdout)) == len(sample.pairs)


def test_search_options_reach_the_aligner(sample):
    arguments = [
        "--report",
        "all",
        "--max-hits",
        2,
        "--metric",
        "hamming",
        "-e",
        1,
        "--insert-size",
        "100:290",
    ]
    written = records(succeed("align", sample.index, sample.reads, sample.mates, *arguments))
    mapped = [record for record in written if not record.flag & 0x4]
    assert {record.tags["NM"] for record in mapped} == {"0", "1"}
    assert {record.tags["NH"] for record in mapped} == {"1", "2"}
    assert all(re.fullmatch(r"\d+M", record.cigar) for record in mapped)
    assert max(record.template_length for record in mapped if record.flag & 0x2) == 290


def test_progress_shows_on_a_terminal_unless_quiet(sample, tmp_path):
    command = ["align", sample.index, sample.reads, "-o", tmp_path / "out.bam"]
    assert "━" in on_a_terminal(*command)
    assert "━" in on_a_terminal("index", sample.fasta, "-o", tmp_path / "ref.idx")
    assert on_a_terminal(*command, "-q") == ""


def test_bam_is_not_written_to_a_terminal(sample):
    assert "not for a terminal" in on_a_terminal(
        "align", sample.index, sample.reads, "-O", "bam", stream="stdout"
    )


def test_align_imports_nothing_heavy(sample, tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "mapper",
        "align",
        sample.index,
        sample.reads,
        sample.mates,
    ]
    result = subprocess.run(
        [*command, "-o", tmp_path / "out.sam"], capture_output=True, text=True, env=ENVIRONMENT
    )
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0 and "typer" in imported
    assert not imported & {"numpy", "pysam", "rich.console", "pydantic", "pyfastx", "pydivsufsort"}


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("align reads.fq ref.idx", 1, "swapped"),
        ("search ACGT ref.idx", 1, "swapped"),
        ("align ref.fa reads.fq", 1, "eprmap index ref.fa"),
        ("align ref.idx missing.fq", 1, "missing.fq: No such file"),
        ("align ref.idx reads.fq -o missing/out.bam", 1, "does not exist"),
        ("align ref.idx reads.fq -o out.bam --stats missing/s.json", 1, "does not exist"),
        ("align ref.idx reads.fq -o .", 1, "is a folder"),
        ("align ref.idx reads.fq -o " + "n" * 300, 1, "too long"),
        ("align ref.idx reads.fq -o reads.fq", 1, "also an input"),
        ("align ref.idx reads.fq -o link.sam", 1, "also an input"),
        ("align ref.idx - -o link.sam", 1, "also an input"),
        ("align ref.idx reads.fq --stats ./ref.idx", 1, "also an input"),
        ("align ref.idx reads.fq -o out.sam --stats out.sam", 1, "same place"),
        ("align ref.idx reads.fq -o out.bam --sort --stats out.bam.bai", 1, "same place"),
        ("align ref.idx reads.fq --stats -", 1, "same place"),
        ("align ref.idx reads.fq -o ref.fa", 1, "would not be a .fa file"),
        ("align ref.idx reads.fq -o out.sam.gz", 1, "would not be a .gz file"),
        ("align ref.idx reads.fq -e 13", 1, "12"),
        ("align ref.idx reads.fq --insert-size 1:500", 1, "is for pairs"),
        ("align ref.idx reads.fq --shard 0/2", 1, "from 1 to N"),
        ("align ref.idx reads.fq --shard 3", 2, "--shard"),
        ("align ref.idx reads.fq -t 0", 2, "--threads"),
        ("align ref.idx reads.fq --report some", 2, "all-best"),
        ("align ref.idx", 2, "READS"),
        ("index ref.fa -o ref.fa", 1, "also an input"),
        ("index ref.fa -o reads.fq", 1, "would not be a .fq file"),
        ("index ref.fa -o missing/ref.idx", 1, "does not exist"),
        ("index -", 1, "-o"),
        ("index ref.fa --memory lots", 2, "12G"),
        ("search ref.idx", 2, "PATTERN"),
        ("search ref.idx ref.fa", 1, "put -f"),
        ("search ref.idx ACGT AC!T", 1, "!"),
        ("map ref.idx", 2, "map"),
    ],
    ids=lambda value: str(value)[:60],
)
def test_a_mistake_is_one_line_and_changes_no_file(sample, tmp_path, arguments, status, cause):
    for name, source in {"ref.idx": sample.index, "ref.fa": sample.fasta, "reads.fq": sample.reads}.items():
        (tmp_path / name).write_bytes(source.read_bytes())
    os.link(tmp_path / "reads.fq", tmp_path / "link.sam")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with open(tmp_path / "reads.fq") as reads:
        assert cause in refuse(*arguments.split(), status=status, cwd=tmp_path, stdin=reads)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_output_is_checked_before_any_input_is_read(sample, tmp_path):
    os.mkfifo(tmp_path / "never written")
    assert "does not exist" in refuse(
        "align", sample.index, tmp_path / "never written", "-o", tmp_path / "a/b.bam"
    )
    assert "does not exist" in refuse("index", tmp_path / "never written", "-o", tmp_path / "a/b.idx")


def test_search_prints_bed_on_both_strands(sample, tmp_path):
    def within_one_mismatch(pattern, bases):
        variants = "|".join(f"{pattern[:place]}.{pattern[place + 1 :]}" for place in range(len(pattern)))
        return [
            (match.start(), int(match[1] != pattern)) for match in re.finditer(f"(?=({variants}))", bases)
        ]

    def expected(name, pattern):
        return [
            f"{contig}\t{start}\t{start + len(pattern)}\t{name}\t{errors}\t{strand}"
            for strand, oriented in (("+", pattern), ("-", reverse_complement(pattern)))
            for contig, bases in sample.contigs.items()
            for start, errors in within_one_mismatch(oriented, bases)
        ]

    patterns = write_fasta(tmp_path / "patterns.fa", {"guide one": "GATTACAGG"})
    command = ["search", sample.index, "ACCGTTAGC", "-f", patterns, "-e", 1, "--metric", "hamming"]
    typed, filed = expected("ACCGTTAGC", "ACCGTTAGC"), expected("guide", "GATTACAGG")
    assert succeed(*command).decode().splitlines() == typed + filed != []
    forward = [line for line in typed + filed if line.endswith("+")]
    assert succeed(*command, "--forward-only").decode().splitlines() == forward
    assert succeed(*command, "--count").decode() == f"ACCGTTAGC\t{len(typed)}\nguide\t{len(filed)}\n"


def test_proteins_are_searched_but_not_aligned(sample, tmp_path):
    proteins = write_fasta(tmp_path / "proteins.faa", {"p(1)": "MKWVTFISLLFLFSSAYS", "p2": "PEPTIDEKWVTF"})
    assert "--alphabet" in refuse("index", write_fasta(tmp_path / "plain.faa", {"p": "MKWVTFISLLFLFSSAYS"}))
    succeed("index", proteins, "--alphabet", "protein")
    index = tmp_path / "proteins.idx"
    assert succeed("search", index, "kwvtf") == b"p(1)\t1\t6\tkwvtf\t0\t+\np2\t7\t12\tkwvtf\t0\t+\n"
    assert succeed("search", index, "SAYSPEP", "--count") == b"SAYSPEP\t0\n"
    assert "needs a DNA index" in refuse("align", index, sample.reads)
