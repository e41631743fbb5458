"""Command lines, with the small files that they name: bwa's flags, scores, PAMs, ALT names, mixed pairs."""

import contextlib
import os
import random
import shlex
from collections.abc import Iterator
from pathlib import Path

from mapper.cli.app import make_app
from mapper.core.errors import EprmapError

from .mutation import CASE, MATES, Trials, mutate, write

REFERENCE, INDEX, TEXT = "fuzz-reference.fa", "fuzz-reference.idx", Path("fuzz-text")
NUMBERS = ["0", "1", "1", "2", "3", "5", "12", "30", "127", "32768", "-1", "0.5", "1e99", "nan", "9" * 20, ""]
# The options of each command. A # stands for a number, and a word after a blank may be mutated.
OPTIONS = {
    "mem": [
        *("-p", "-p", "-C", "-M", "-Y", "-a", "-j", "-5SP", "-q", "-T #", "-h #,#", "-I #,#,#,#", "-I #"),
        *("-A#", "-B #", "-O #,#", "-E #", "-L #,#", "-U #", "-k #", "-K #", r"-R @RG\tID:a", f"-H {TEXT}"),
    ],
    "align": [
        *("-p", "--scores #,#,#,#,#", "--scores 2,#,6,1,5", "--min-score #", "-e #", "--insert-size #:#"),
        *("-x hic", "-x ancient", "-x small-rna", "--forward-only", "--paired-hits", "--report all"),
        *("--max-hits #", "--shard #/#", "--sort -O bam --mark-duplicates", "--sort -O bam --sort-memory #M"),
    ],
    "search": [
        *("--pam NGG", "--pam TTTV", "--pam-side #", "--dna-bulge #", "--rna-bulge #", "--exact-end #"),
        *("-e #", "--details", "--count", "--forward-only", "--metric edit", "--no-alts", "--pam NAG"),
    ],
    "index": [f"--alt {TEXT}", "--circular a", "--circular b_alt", "--sa-sampling #"],
}


def draw_options(generator: random.Random, command: str) -> Iterator[str]:
    for option in generator.sample(OPTIONS[command], generator.randint(0, 3)):
        while "#" in option:
            option = option.replace("#", generator.choice(NUMBERS), 1)
        for word in option.split(" "):
            if not word.startswith(("-", str(TEXT))) and generator.random() < 0.2:
                word = os.fsdecode(mutate(generator, word.encode()).translate(None, b"\0/-"))
            yield word


def draw_reads(generator: random.Random, genome: str) -> bytes:
    """Names come in twos or alone."""
    records = []
    for number in sorted(generator.choices(range(4), k=generator.choice([1, 2, 4, 6]))):
        start = generator.randrange(len(genome))
        records.append(f">r{number} RX:Z:AC\n{genome[start : start + generator.choice([0, 20, 70])]}\n")
    return "".join(records).encode()


def run(arguments: list[str]) -> str:
    write(CASE, os.fsencode(shlex.join(arguments)))
    kept = os.dup(1)
    try:
        with open(os.devnull, "w") as nowhere, contextlib.redirect_stderr(nowhere):
            os.dup2(nowhere.fileno(), 1)
            make_app()(arguments, standalone_mode=False)
    except EprmapError:
        return "refused"
    except Exception as error:
        if not hasattr(error, "exit_code"):  # as typer's errors have
            raise
        return "refused"
    finally:
        os.dup2(kept, 1)
        os.close(kept)
    return "accepted"


def fuzz_commands(generator: random.Random) -> Trials:
    """Each works or is refused: none may end in a traceback."""
    genome = "".join(generator.choices("ACGT", k=900))
    Path(REFERENCE).write_text(f">a\n{genome[:300]}\n>b\n{genome[300:]}\n>b_alt\n{genome[500:800]}\n")
    assert run(["index", REFERENCE, "--circular", "a"]) == "accepted"
    while True:
        command = generator.choice(list(OPTIONS))
        reads = draw_reads(generator, genome)
        write(MATES, generator.choice([reads, reads, mutate(generator, reads)]))
        write(
            TEXT, mutate(generator, b"@CO\tnote\n" + b"b_alt\t0\tb\t201\t60\t300M\n" * (command == "index"))
        )
        start = generator.randrange(len(genome))
        pattern = genome[start : start + generator.choice([1, 20, 20, 61, 64])]
        files = {"search": [INDEX, pattern], "index": [REFERENCE, "-o", "fuzz-other.idx"]}
        arguments = [*draw_options(generator, command), *files.get(command, [INDEX, str(MATES)])]
        yield f"{command}, {run([command, *arguments])}"
