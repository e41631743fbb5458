"""No fault leaves a file that looks complete, or harms an earlier one."""

import contextlib
import os
import resource
import signal
import stat
import subprocess
import sys
import time

import pysam
import pytest
from awkward_sample import write_fasta
from command import BGZF_END, ENVIRONMENT, messages, record_lines, refuse, run, start, succeed

from mapper.align.aligner import Aligner
from mapper.core import destination
from mapper.core.errors import EprmapError
from mapper.output import cram

EARLIER = b"an earlier result"
HANG = 60  # seconds after which a process counts as stuck

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full or nameless files")
each_thread_count = pytest.mark.parametrize("threads", [1, 3])


@pytest.fixture
def earlier(tmp_path):
    """An output that exists already, alone in its folder. The test must leave both as they were."""
    (tmp_path / "results").mkdir()
    path = tmp_path / "results" / "out.bam"
    path.write_bytes(EARLIER)
    yield path
    assert (os.listdir(path.parent), path.read_bytes()) == (["out.bam"], EARLIER)


@pytest.fixture(scope="module")
def many_reads(sample, tmp_path_factory):
    path = tmp_path_factory.mktemp("many") / "reads.fq"
    path.write_bytes(sample.reads.read_bytes() * 15)
    return path


@contextlib.contextmanager
def started(*arguments, **settings):
    with start(*arguments, **settings) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def midway(index, reads, *arguments):
    """A run that has taken many reads from a pipe, and waits for more."""
    with started("align", index, "-", *arguments, stdin=subprocess.PIPE) as process:
        process.stdin.write(reads.read_bytes())
        process.stdin.flush()
        yield process


@pytest.mark.parametrize(
    "arguments", ["", "-t 3", "--sort", "--sort --mark-duplicates -t 3", "-O cram", "-O sam --sort"]
)
def test_a_full_disk(sample, earlier, arguments):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    arguments = ["-q", "-o", earlier, *arguments.split()]  # or a name that belies the format is warned of
    message = refuse("align", sample.index, sample.reads, *arguments, preexec_fn=limit)
    assert "out.bam" in message and "cannot write: File too large" in message


def test_a_disk_with_just_enough_room(align, sample, tmp_path):
    size = align(reads=sample.reads).stat().st_size + 1000

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    succeed("align", sample.index, sample.reads, "-o", tmp_path / "tight.sam", preexec_fn=limit)
    assert record_lines((tmp_path / "tight.sam").read_bytes()) == record_lines(
        (tmp_path / "out.sam").read_bytes()
    )


@linux_only
def test_a_full_device_fails_every_command(sample, earlier):
    with open("/dev/full", "wb") as full:
        for command in (
            ["align", sample.index, sample.reads],
            ["search", sample.index, "ACGT"],
            ["info", sample.index],
        ):
            assert "standard output: cannot write: No space left" in refuse(*command, stdout=full)
    assert "No space left" in refuse(
        "align", sample.index, sample.reads, "-o", earlier, "--stats", "/dev/full"
    )


def test_closed_standard_output_is_an_error(sample):
    assert "standard output" in refuse("align", sample.index, sample.reads, preexec_fn=lambda: os.close(1))


@each_thread_count
@pytest.mark.parametrize("nameless_files", [True, False])
def test_a_failing_worker(align, earlier, monkeypatch, threads, nameless_files):
    calls = iter(range(10))

    class Failing:
        def __init__(self, *arguments):
            self.aligner = Aligner(*arguments)

        def align(self, batch):
            if next(calls, None) is None:
                raise MemoryError
            return self.aligner.align(batch)

    monkeypatch.setattr("mapper.pipeline.stages.Aligner", Failing)
    if not nameless_files:
        monkeypatch.setattr(destination, "open_nameless", lambda folder: None)
    with pytest.raises(MemoryError):
        align(earlier, threads=threads, stats=earlier.with_name("s.json"))


def test_a_lost_read_fails_the_run(align, earlier, monkeypatch):
    class Forgetful:
        def __init__(self, *arguments):
            pass

        def align(self, batch):
            return iter([])

    monkeypatch.setattr("mapper.pipeline.stages.Aligner", Forgetful)
    with pytest.raises(RuntimeError, match="reads came in"):
        align(earlier)


def test_the_error_is_the_first_in_the_input(align, sample, earlier, tmp_path):
    lines = sample.reads.read_text().splitlines(keepends=True)
    for record in range(700, len(lines) // 4, 40):
        lines[4 * record + 1] = "?" + lines[4 * record + 1][1:]
    (tmp_path / "bad.fq").write_text("".join(lines))
    for threads in (1, 2, 8):
        with pytest.raises(EprmapError, match=r"record 701\b"):
            align(earlier, reads=tmp_path / "bad.fq", threads=threads)


@each_thread_count
@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGTERM, pytest.param(signal.SIGKILL, marks=linux_only)]
)
def test_a_signal_while_waiting_for_input(sample, many_reads, earlier, threads, number):
    with midway(sample.index, many_reads, "-o", earlier, "-t", threads) as process:
        process.send_signal(number)
        assert process.wait(HANG) in (-number, 128 + number)
        assert messages(process.stderr.read()) == []


@each_thread_count
def test_a_signal_while_the_reader_stalls(sample, many_reads, threads):
    with started("align", sample.index, many_reads, "-O", "bam", "-t", threads) as process:
        process.stdout.read(1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(HANG) in (-signal.SIGINT, 128 + signal.SIGINT)
        assert not process.stdout.read().endswith(BGZF_END)


def test_a_signal_ends_a_long_call_that_holds_the_gil():
    program = """
from mapper.cli.ending import run_to_the_end
run_to_the_end(lambda: print(flush=True) or sum(range(2**62)))
"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, env=ENVIRONMENT
    ) as process:
        try:
            process.stdout.readline()
            time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            assert process.wait(HANG) in (-signal.SIGINT, 128 + signal.SIGINT)
        finally:
            process.kill()


def test_an_interrupt_while_encoding_cram(align, earlier, monkeypatch):
    def interrupted(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(cram.CramOutput, "finish_file", interrupted)
    with pytest.raises(KeyboardInterrupt):
        align(earlier, sort=True, output_format="cram", threads=2)


@each_thread_count
def test_a_full_disk_while_spilling(sample, many_reads, earlier, threads):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    arguments = ["-o", earlier, "-t", threads, "--sort", "--mark-duplicates", "--sort-memory", "1M"]
    message = refuse("align", sample.index, many_reads, *arguments, preexec_fn=limit)
    assert f"temporary files in {earlier.parent}: cannot write: File too large" in message


@each_thread_count
@pytest.mark.parametrize("number", [signal.SIGTERM, pytest.param(signal.SIGKILL, marks=linux_only)])
def test_a_signal_while_merging(sample, many_reads, earlier, threads, number):
    program = f"""
import os
from mapper.cli import main
from mapper.output.writer import Output
put = Output.put
Output.put = lambda self, block: put(self, block) or os.kill(os.getpid(), {int(number)})
main()
"""
    arguments = ["align", sample.index, many_reads, "-o", earlier, "-t", str(threads)]
    arguments += ["--sort", "--mark-duplicates", "--sort-memory", "1M"]
    result = subprocess.run([sys.executable, "-c", program, *arguments], env=ENVIRONMENT, capture_output=True)
    assert (result.returncode, messages(result.stderr)) in [(-number, []), (128 + number, [])]


@each_thread_count
@pytest.mark.parametrize("output_format", ["sam", "bam", "cram"])
def test_a_failed_stream_does_not_parse_as_complete(sample, tmp_path, threads, output_format):
    cut = sample.reads.read_bytes()[:-30]
    result = run("align", sample.index, "-", "-O", output_format, "-t", threads, input=cut)
    assert (result.returncode, len(messages(result.stderr))) == (1, 1)
    assert len(result.stdout) > (100 if output_format == "cram" else 10_000)
    (tmp_path / "received").write_bytes(result.stdout)
    with (
        pytest.raises(OSError, match="truncated"),
        pysam.AlignmentFile(str(tmp_path / "received"), reference_filename=str(sample.fasta)) as file,
    ):
        list(file)


@pytest.mark.parametrize("arguments", [[], ["-t", 3], ["--sort"]])
def test_head_ends_the_run_quietly(sample, many_reads, tmp_path, arguments):
    with started(
        "align", sample.index, many_reads, *arguments, env=ENVIRONMENT | {"TMPDIR": str(tmp_path)}
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(HANG), messages(process.stderr.read())) == (-signal.SIGPIPE, [])
    assert os.listdir(tmp_path) == []


def test_a_fifo_and_a_descriptor_are_written_not_replaced(align, sample, tmp_path):
    expected = record_lines(align(reads=sample.reads).read_bytes())
    os.mkfifo(tmp_path / "fifo")
    with started("align", sample.index, sample.reads, "-o", tmp_path / "fifo") as process:
        assert record_lines((tmp_path / "fifo").read_bytes()) == expected
        assert process.wait(HANG) == 0
    assert stat.S_ISFIFO((tmp_path / "fifo").stat().st_mode)
    (tmp_path / "log").write_text("kept\n")
    with open(tmp_path / "log", "ab") as log:
        succeed("align", sample.index, sample.reads, "-o", "/dev/stdout", stdout=log)
    assert record_lines((tmp_path / "log").read_bytes()) == ["kept", *expected]


def test_the_null_device_takes_anything(sample):
    succeed(
        "align", sample.index, sample.reads, "-o", os.devnull, "-O", "bam", "--sort", "--stats", os.devnull
    )
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)
    assert not os.path.exists(os.devnull + ".bai")


def test_a_non_blocking_pipe_loses_nothing(align, sample):
    sam = succeed("align", sample.index, sample.reads, preexec_fn=lambda: os.set_blocking(1, False))
    assert record_lines(sam) == record_lines(align(reads=sample.reads).read_bytes())


@pytest.mark.parametrize("nameless_files", [True, False])
def test_replacing_keeps_links_and_permissions(align, tmp_path, monkeypatch, nameless_files):
    if not nameless_files:
        monkeypatch.setattr(destination, "open_nameless", lambda folder: None)
    (tmp_path / "real.sam").touch(0o640)
    (tmp_path / "link.sam").symlink_to("real.sam")
    assert align("link.sam").is_symlink()
    assert (tmp_path / "real.sam").read_bytes().startswith(b"@HD")
    assert stat.S_IMODE((tmp_path / "real.sam").stat().st_mode) == 0o640
    assert len(os.listdir(tmp_path)) == 2


def test_rebuilding_an_index_does_not_disturb_a_job(align, sample, many_reads, tmp_path):
    (tmp_path / "ref.idx").write_bytes(sample.index.read_bytes())
    with midway(tmp_path / "ref.idx", many_reads, "-o", tmp_path / "job.sam") as process:
        succeed("index", write_fasta(tmp_path / "ref.fa", {"other": "ACGT" * 10}))
        process.communicate(sample.reads.read_bytes(), HANG)
        assert process.returncode == 0
    assert record_lines((tmp_path / "job.sam").read_bytes()) == 16 * record_lines(
        align(reads=sample.reads).read_bytes()
    )
