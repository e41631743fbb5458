"""The spliced mappers' indexes and commands. Each runs on one thread, and writes SAM to {output}."""

from hashlib import md5
from pathlib import Path

import mapper.index

from ..bench import cached, printed_by
from ..measure import SCRATCH, shell

OUTPUT = SCRATCH / "out.sam"
REFERENCE, ALL_GENES, TOLD_GENES = Path("human.fa"), Path("all.gtf"), Path("told.gtf")
STAR = f"STAR --outFileNamePrefix {SCRATCH}/star. --outStd SAM"
EPRMAP = "eprmap align -q -x rna"


def index_made_by(name: str, command: str) -> Path:
    return cached(Path("indexes", name), lambda folder: shell(f"mkdir {folder}; {command.format(folder)}"))


def star_index() -> Path:
    settings = f"--sjdbGTFfile {TOLD_GENES} --sjdbOverhang 100 --genomeSAindexNbases 12 --runThreadN 2"
    return index_made_by(
        "star", f"{STAR} --runMode genomeGenerate --genomeDir {{}} --genomeFastaFiles {REFERENCE} {settings}"
    )


def eprmap_index(genes: Path) -> Path:
    """It is made anew when the code of the index changes."""
    sources = sorted(Path(mapper.index.__file__).parent.rglob("*.p[xy]*"))
    code = md5(b"".join(path.read_bytes() for path in sources if path.suffix != ".pyc")).hexdigest()[:8]
    command = f"eprmap index {REFERENCE} --genes {genes} -t 2 -o {{}}/index"
    return index_made_by(f"eprmap.{genes.stem}.{code}", command) / "index"


def star(reads: str, settings: str = "") -> tuple[str, Path]:
    """Like the others, it gives its command and its index."""
    index = star_index()
    return f"{STAR} --genomeDir {index} --readFilesIn {reads} {settings} > {OUTPUT}", index


def star_twice(reads: str) -> tuple[str, Path]:
    return star(reads, "--twopassMode Basic")


def hisat2(reads: str) -> tuple[str, Path]:
    index = index_made_by("hisat2", f"hisat2-build -q -p 2 {REFERENCE} {{}}/index")
    sites = printed_by(f"hisat2_extract_splice_sites.py {TOLD_GENES}", Path("told.sites"))
    first, second = reads.split()
    return (
        f"hisat2 -x {index}/index --known-splicesite-infile {sites} -1 {first} -2 {second} -S {OUTPUT}",
        index,
    )


def eprmap(reads: str, genes: Path = TOLD_GENES) -> tuple[str, Path]:
    index = eprmap_index(genes)
    return f"{EPRMAP} {index} {reads} -o {OUTPUT}", index


def eprmap_twice(reads: str) -> tuple[str, Path]:
    (command, index), table = eprmap(reads), SCRATCH / "junctions.tab"
    return f"{command} --junctions {table}; {command} --known-junctions {table}", index
