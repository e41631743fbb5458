"""Race eprmap -x rna against STAR and HISAT2, and print the tables of docs/benchmarks.md.

The inputs, the indexes and the peers' results are kept in WORK; eprmap is run anew. Times compare only within
one run, so give --retime for the figures of speed. `scripts/setup benchmark` installs the tools.

EPRMAP_HUMAN names the human.fa of make-workloads. EPRMAP_REAL_READS names a folder with genes/genes.gtf.gz,
the RNA-seq pairs rna/r1.fq.gz and rna/r2.fq.gz of 75 bases, and na12878/r1.fq.gz for qualities of 101 bases.
"""

import argparse
import json
import os
import shlex
import shutil
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from mapper.index.file import open_index

from ..bench import cached, enter_work_folder, printed_by
from ..measure import SCRATCH, CommandError, Job, Row, Rows, run_in_turn, shell
from . import large, mappers, real
from .mappers import ALL_GENES, OUTPUT, REFERENCE, TOLD_GENES
from .score import Truth
from .transcribe import transcribe, withhold_genes

QUALITIES = {"101": "na12878/r1.fq.gz", "75": "rna/r1.fq.gz"}
PARTS = (*QUALITIES, "real")
PAIRS = 200_000
OURS = {"eprmap": mappers.eprmap, "eprmap, two passes": mappers.eprmap_twice}
PEERS = {"STAR": mappers.star, "STAR, two passes": mappers.star_twice, "HISAT2": mappers.hisat2}
RETIMED = ("STAR", "HISAT2")
COLUMNS = {
    "junctions": ("Junctions", "{:,}"),
    "index_size": ("Index MB", "{:,.0f}"),
    "cpu": ("CPU s", "{:.2f}"),
    "ratio": ("CPU ratio", "{:.1f}"),
    "memory": ("Peak MB", "{:,.0f}"),
    "bases": ("Bases right, %", "{:.2f}"),
    "recall": ("Junction recall, %", "{:.2f}"),
    "precision": ("Precision, %", "{:.2f}"),
    "wrong": ("Wrong at MAPQ ≥ 20", "{:,}"),
    "spliced": ("Uniquely spliced reads", "{:,}"),
    "annotated": ("Their splices annotated, %", "{:.2f}"),
    "distinct": ("Distinct junctions", "{:,}"),
    "distinct_annotated": ("Of those annotated, %", "{:.2f}"),
    "assigned": ("Pairs counted", "{:,}"),
    "agreement": ("r with STAR's counts", "{:.4f}"),
    "assembled": ("Annotated transcripts assembled", "{:,}"),
    "guided": ("With -G", "{:,}"),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m scripts.benchmark.rna",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("work", metavar="WORK", type=Path, help="the work folder")
    parser.add_argument("parts", metavar="PART", nargs="*", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seed", type=int, default=2, help="of the simulated reads (default: 2)")
    parser.add_argument("--retime", action="store_true", help="run STAR and HISAT2 again, beside eprmap")
    parser.add_argument("--peers-only", action="store_true", help="only prepare what is kept")
    parser.add_argument(
        "--large", metavar="IDX", type=Path, help="only add genes to a copy of IDX, for the memory"
    )
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    return arguments


def named_path(variable: str) -> Path:
    if not os.path.exists(os.environ.get(variable, "")):
        sys.exit(f"{variable} must name a file or folder; --help says which")
    return Path(os.environ[variable]).resolve()


def kept(path: Path, measure: Callable[[], Row]) -> Row:
    return dict(
        json.loads(cached(path, lambda partial: partial.write_text(json.dumps(measure()))).read_text())
    )


def timed(label: str, job: Job) -> Row:
    return run_in_turn({label: job}, 1)[label]


def simulated(length: str, real_sets: Path, arguments: argparse.Namespace) -> Rows:
    make = partial(transcribe, REFERENCE, ALL_GENES, real_sets / QUALITIES[length], PAIRS, arguments.seed)
    folder = cached(Path(f"seed{arguments.seed}", length), make)
    files = [folder / f"reads_{mate}.fq" for mate in (1, 2)]
    truth = cache(lambda: Truth(folder / "truth.sam"))

    def job(label: str, is_judged: bool = True) -> Job:
        command, index = (OURS | PEERS)[label](" ".join(map(str, files)))
        return Job(command, [index, *files], OUTPUT, truth().score if is_judged else None)

    def first_result(label: str) -> Row:
        return kept(folder / f"{label}.json", lambda: timed(label, job(label)))

    peers = {label: first_result(label) for label in PEERS}
    if arguments.peers_only:
        return peers
    again = {label: job(label, is_judged=False) for label in RETIMED if arguments.retime}
    rows = run_in_turn({label: job(label) for label in OURS} | again, 1)
    for label in ("eprmap", *again) if again else ():
        rows[label]["ratio"] = rows[label]["cpu"] / rows["eprmap"]["cpu"]
    return {label: peers.get(label, {}) | rows.get(label, {}) for label in OURS | PEERS}


def real_reads(real_sets: Path, arguments: argparse.Namespace) -> Rows:
    """Both have all the genes. STAR adds the withheld ones as it starts."""
    reads = shlex.join(str(real_sets / "rna" / f"r{mate}.fq.gz") for mate in (1, 2))
    settings = f"--readFilesCommand zcat --sjdbGTFfile {ALL_GENES} --outSAMstrandField intronMotif"

    def judged(command: str) -> Row:
        shell(command)
        return real.judge(OUTPUT)

    star = kept(Path("real", "STAR.json"), lambda: judged(mappers.star(reads, settings)[0]))
    if arguments.peers_only:
        return {"STAR": star}
    ours = judged(mappers.eprmap(reads, ALL_GENES)[0])
    return {"eprmap": ours | {"agreement": real.agreement(ours["counts"], star["counts"])}, "STAR": star}


def many_genes(plain: Path) -> Rows:
    large.add_genes(plain, folder := SCRATCH / "large")
    index = folder / "index"
    job = Job(f"{mappers.EPRMAP} {index} {folder}/reads.fa -o {OUTPUT}", [], OUTPUT)
    sizes = {
        "junctions": len(open_index(index).transcripts.introns()),
        "index_size": index.stat().st_size / 1e6,
    }
    return {"eprmap": sizes | timed("eprmap", job)}


def print_table(title: str, rows: Rows) -> None:
    columns = {name: column for name, column in COLUMNS.items() if any(name in row for row in rows.values())}
    lines = [[title, *(heading for heading, _ in columns.values())], ["---", *["---:"] * len(columns)]]
    for label, row in rows.items():
        lines.append(
            [label, *(form.format(row[name]) if name in row else "" for name, (_, form) in columns.items())]
        )
    print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def run_parts(arguments: argparse.Namespace, human: Path, real_sets: Path) -> None:
    cached(REFERENCE, lambda partial: partial.symlink_to(human))
    printed_by(f"zcat {shlex.quote(str(real_sets / 'genes/genes.gtf.gz'))}", ALL_GENES)
    cached(TOLD_GENES, partial(withhold_genes, ALL_GENES))
    for part in arguments.parts or PARTS:
        if part == "real":
            print_table("Real reads", real_reads(real_sets, arguments))
        else:
            print_table(f"{part} bases, seed {arguments.seed}", simulated(part, real_sets, arguments))


def main() -> None:
    arguments = parse_arguments()
    plain = arguments.large and arguments.large.resolve()
    inputs = [] if plain else [named_path("EPRMAP_HUMAN"), named_path("EPRMAP_REAL_READS")]
    os.environ["PATH"] = f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"
    enter_work_folder(arguments.work)
    shutil.rmtree(SCRATCH, ignore_errors=True)
    SCRATCH.mkdir()
    try:
        if plain:
            print_table(f"{large.READS:,} reads", many_genes(plain))
        else:
            run_parts(arguments, *inputs)
    except CommandError as error:
        sys.exit(str(error))
    finally:
        shutil.rmtree(SCRATCH)


if __name__ == "__main__":
    main()
