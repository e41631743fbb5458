"""Compression, encodings and pipes."""

import gzip
import os
import re
import signal
import subprocess
import sys
import threading
import zlib

import pytest
from input_files import (
    COMPRESSORS,
    DISGUISES,
    bgzf,
    bgzf_block,
    fastq,
    fifo_of,
    in_background,
    random_reads,
    read_all,
    refusal,
    zstd,
)

from mapper.core.errors import EprmapError
from mapper.input.reads import Reading, open_reads

READS = random_reads(2000)  # more than one piece
CONTENT = fastq(READS)
COUNT_READS = """
import sys
from mapper.input.reads import Reading, open_reads
with open_reads(*sys.argv[2:], reading=Reading(threads=int(sys.argv[1]))) as source:
    print("open", flush=True)
    print(sum(len(chunk.parse()) for chunk in source))
"""


@pytest.mark.parametrize("form", DISGUISES)
def test_every_form_gives_the_same_reads_from_file_and_fifo(write, form):
    content = DISGUISES[form](CONTENT)
    assert read_all(write(content, "misnamed é file.bz2")) == READS
    assert read_all(fifo_of("fifo", content), threads=2, chunk_size=33) == READS


@pytest.mark.parametrize("compression", COMPRESSORS)
def test_truncation_is_refused_wherever_it_falls(write, compression):
    content = COMPRESSORS[compression](CONTENT)
    for size in (12, len(content) // 2, len(content) - 5, len(content) - 1):
        message = refusal(write(content[:size]))
        assert re.match(rf"reads.fq: (record \d+: )?the {compression} data is truncated", message)


def test_truncated_gzip_names_the_record_that_is_cut(write):
    content = gzip.compress(CONTENT)[:100_000]
    whole_records = zlib.decompressobj(31).decompress(content).count(b"\n") // 4
    assert f"record {whole_records + 1}: the gzip data is truncated" in refusal(write(content))


@pytest.mark.parametrize("compression", COMPRESSORS)
@pytest.mark.parametrize("place", [0, 1, 300, -2])
def test_damage_to_a_later_stream_is_refused(write, compression, place):
    compress = COMPRESSORS[compression]
    second = bytearray(compress(fastq(READS[100:200])))
    second[place] ^= 0x55
    assert refusal(write(compress(fastq(READS[:100])) + second)).startswith("reads.fq: record ")


@pytest.mark.parametrize("shape", ["plain", "dense", "then gzip", "gzip between", "empty blocks"])
def test_bgzf_is_inflated_alike_by_several_threads(write, monkeypatch, shape):
    monkeypatch.setattr("mapper.input.decompression._BGZF_BATCH", 7000)
    monkeypatch.setattr(
        "mapper.input.decompression._MOST_BATCH_CONTENT", 6000 if shape == "dense" else 1 << 20
    )
    start, middle, end = CONTENT[:100_000], CONTENT[100_000:101_000], CONTENT[101_000:]
    shapes = {
        "then gzip": bgzf(start) + gzip.compress(middle + end),
        "gzip between": bgzf(start) + gzip.compress(middle) + bgzf(end),
        "empty blocks": bgzf(start) + bgzf(b"") * 600 + bgzf(middle + end),
    }
    assert read_all(write(shapes.get(shape, bgzf(CONTENT))), threads=3) == READS


@pytest.mark.parametrize("place", [-30_000, -8, -3, 3, 16, 17], ids=lambda place: f"{place} from a block")
def test_damage_amid_bgzf_is_refused_alike_by_several_threads(write, place):
    start = bgzf(CONTENT[:150_000])[:-28]
    content = bytearray(start + bgzf(CONTENT[150_000:]))
    content[len(start) + place] ^= 0x55
    if place in (16, 17):  # the block's size, which gzip does not need
        assert read_all(write(bytes(content)), threads=2) == READS
    else:
        assert refusal(write(bytes(content))).startswith("reads.fq: record ")


def test_bgzf_cut_between_blocks_is_refused(write):
    assert "record 10: the BGZF data is truncated" in refusal(write(bgzf_block(fastq(READS[:9]))))
    assert "BGZF data is truncated" in refusal(write(bgzf(CONTENT)[:-28]))


@pytest.mark.parametrize("zeros", [1, 4, 28, 600_000])
def test_zeros_do_not_hide_that_bgzf_is_cut(write, zeros):
    assert "BGZF data is truncated" in refusal(write(bgzf(CONTENT)[:-28] + bytes(zeros)))
    assert read_all(write(bgzf(CONTENT) + bytes(zeros))) == READS


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_long_zstd_window_is_read_or_named(write):
    compressor = zstd.ZstdCompressor(
        options={zstd.CompressionParameter.window_log: 31, zstd.CompressionParameter.hash_log: 10}
    )
    path = write(compressor.compress(CONTENT) + compressor.flush())
    assert read_all(path) == READS
    limit = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))\n"
    result = subprocess.run([sys.executable, "-c", limit + COUNT_READS, "1", path], capture_output=True)
    assert b"zstd --long needs up to 2 GB" in result.stderr


def test_utf16_cut_within_a_letter_is_refused(write):
    assert "truncated" in refusal(write(CONTENT.decode().encode("utf-16")[:-1]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"@HD\tVN:1.6\nr\t4\t*\n", "is SAM, not FASTQ"),
        (b"CRAM\3\0", "the CRAM data is truncated or corrupt"),
        (b"PK\3\4\0", "is a zip archive, not FASTQ"),
        (gzip.compress(bytes(257) + b"ustar"), "is a tar archive, not FASTQ"),
        (b"<!DOCTYPE html>\n404", "is a web page, not FASTQ"),
        (b"ACGT\nACGT\n", "is not FASTQ"),
        (bytes(100), "is not FASTQ"),
    ],
)
def test_other_kinds_of_file_are_named(write, content, cause):
    assert refusal(write(content)).startswith(f"reads.fq: {cause}")


def test_bad_paths(write):
    assert refusal("no\nsuch") == r"no\nsuch: No such file or directory"
    assert refusal(".") == ".: is a folder, not a file"
    assert "not a possible name" in refusal("a\0b")
    assert "both reads and mates" in refusal(write(CONTENT), "./reads.fq")
    assert "either -p or a second file" in refusal("reads.fq", write(CONTENT, "2.fq"), interleaved=True)


@pytest.mark.parametrize("form", ["plain", "gzip", "xz"])
def test_standard_input(form):
    command = [sys.executable, "-c", COUNT_READS, "1", "-"]
    result = subprocess.run(command, input=DISGUISES[form](CONTENT), capture_output=True, check=True)
    assert result.stdout.split() == [b"open", b"2000"]


def test_one_program_may_write_two_fifos_by_turns(write):
    def write_by_turns():
        with open("mates", "wb") as mates, open("reads", "wb") as reads:
            for read in READS * 8:
                reads.write(fastq([read]))
                mates.write(fastq([read]))

    os.mkfifo("reads")
    os.mkfifo("mates")
    in_background(write_by_turns)
    assert read_all("reads", "mates") == [read for read in READS * 8 for _ in range(2)]


@pytest.mark.parametrize(("threads", "form"), [("1", "plain"), ("1", "gzip"), ("2", "gzip")])
def test_ctrl_c_ends_a_wait_on_a_stalled_pipe(threads, form):
    pipes = {name: subprocess.PIPE for name in ("stdin", "stdout", "stderr")}
    setup = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with subprocess.Popen([sys.executable, "-c", setup + COUNT_READS, threads, "-"], **pipes) as process:
        process.stdin.write(DISGUISES[form](CONTENT) * 10)
        process.stdin.flush()
        assert process.stdout.readline() == b"open\n"
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.2)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == -signal.SIGINT


def test_one_thread_means_one_thread(write):
    before = set(threading.enumerate())
    with open_reads(write(gzip.compress(CONTENT * 20)), write(gzip.compress(CONTENT * 20, 1), "2.fq")):
        assert set(threading.enumerate()) <= before


def test_closing_early_ends_the_threads(write):
    before = set(threading.enumerate())
    with open_reads(write(gzip.compress(CONTENT) * 40), None, Reading(threads=2)):
        (thread,) = set(threading.enumerate()) - before
    thread.join(30)
    assert not thread.is_alive()


def test_fraction_done_rises_to_one_and_is_unknown_for_a_pipe(write):
    with open_reads(write(CONTENT * 20)) as source:
        fractions = [source.fraction_done() for _ in source]
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.5 < fractions[-1] == 1
    with open_reads(fifo_of("fifo", CONTENT)) as source:
        assert source.fraction_done() is None


def test_a_fault_is_raised_again_and_never_turns_into_the_end(write):
    with open_reads(write(gzip.compress(CONTENT)[:-9])) as source:
        for _ in range(2):
            with pytest.raises(EprmapError, match="truncated"):
                list(source)
