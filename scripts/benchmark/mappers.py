"""How each mapper is run: on one thread, from an index built beforehand, with its defaults if it can."""

import re
import shlex
import shutil
from dataclasses import dataclass

from .measure import shell


@dataclass(frozen=True)
class Mapper:
    """`tasks` holds what it can do, of: paired, single, short (36 bases), all (4 edits), guides, and
    unindexed (pairs, from an index that it makes in memory)."""

    name: str
    program: str
    version_command: str
    index_command: str
    tasks: dict[str, str]

    @property
    def family(self) -> str:
        """Those of one share their indexes."""
        return self.name.split()[0].lower()

    @property
    def is_eprmap(self) -> bool:
        return self.family.partition("-")[0] == "eprmap"

    def other_build(self, name: str, program: str) -> "Mapper":
        """The same commands with another program, which gets indexes of its own."""

        def swapped(command: str) -> str:
            return re.sub(rf"(?<!\S){re.escape(self.program)}(?!\S)", lambda _: shlex.quote(program), command)

        tasks = {task: swapped(command) for task, command in self.tasks.items()}
        return Mapper(name, program, swapped(self.version_command), swapped(self.index_command), tasks)

    def is_installed(self) -> bool:
        return shutil.which(self.program) is not None

    def version(self) -> str:
        found = re.search(r"\d+(\.\d+)+", shell(f"{self.version_command} || true"))
        return found[0] if found else "unknown"


def for_any_reads(command: str) -> dict[str, str]:
    return dict.fromkeys(("paired", "single", "short"), command)


EPRMAP_ALIGN = "eprmap align {index} {reads} {mates} -o {output}"
EPRMAP_GUIDES = EPRMAP_ALIGN + " --report all --metric hamming -e "
BWA_INDEX = "bwa index -p {index} {reference}"
BWA_MEM = "bwa mem -t 1 {index} {reads} {mates} > {output}"
BWA_ALN = "bwa aln -t 1 {index} {reads} > {output}.sai && bwa samse {index} {output}.sai {reads} > {output}"
SNAP_OPTIONS = " {index} {reads} {mates} -t 1 -o {output}"
YARA = "yara_mapper {index} {reads} {mates} -t 1 -o {output}"
BOWTIE = "bowtie -p 1 --sam -x {index} {reads} {output}"
COLUMBA = "columba -t 1 -r {index} -f {reads} -o {output}"

EPRMAP = Mapper(
    "eprmap",
    "eprmap",
    "eprmap --version",
    "eprmap index {reference} -o {index} -t 2",
    for_any_reads(EPRMAP_ALIGN) | {"all": EPRMAP_ALIGN + " --report all -e 4", "guides": EPRMAP_GUIDES + "3"},
)
BWA_MEM_PEER = Mapper("bwa mem", "bwa", "bwa", BWA_INDEX, {"paired": BWA_MEM, "single": BWA_MEM})
PEERS = [
    Mapper(
        "SNAP",
        "snap-aligner",
        "snap-aligner",
        "snap-aligner index {reference} {index} -t2",
        {
            "paired": "snap-aligner paired" + SNAP_OPTIONS,
            "single": "snap-aligner single" + SNAP_OPTIONS,
            "short": "snap-aligner single" + SNAP_OPTIONS + " -mrl 36",  # by default it skips reads under 50
        },
    ),
    Mapper(
        "strobealign",
        "strobealign",
        "strobealign --version",
        "ln -sr {reference} {index}.fa && strobealign -t 2 -r {length} --create-index {index}.fa",
        for_any_reads("strobealign -t 1 -r {length} --use-index {index}.fa {reads} {mates} -o {output}")
        | {"unindexed": "strobealign -t 1 --ithreads 2 -r {length} {reference} {reads} {mates} -o {output}"},
    ),
    Mapper(
        "minibwa",
        "minibwa",
        "minibwa version",
        "minibwa index -t 2 {reference} {index}",
        for_any_reads("minibwa map -t 1 {index} {reads} {mates} > {output}"),
    ),
    BWA_MEM_PEER,
    Mapper(
        "bwa aln",
        "bwa",
        "bwa",
        BWA_INDEX,
        {"short": BWA_ALN},
    ),
    Mapper(
        "Bowtie2",
        "bowtie2",
        "bowtie2 --version",
        "bowtie2-build -q --threads 2 {reference} {index}",
        {
            "paired": "bowtie2 -p 1 -X 1000 -x {index} -1 {reads} -2 {mates} -S {output}",
            **dict.fromkeys(("single", "short"), "bowtie2 -p 1 -x {index} -U {reads} -S {output}"),
        },
    ),
    Mapper(
        "Yara",
        "yara_mapper",
        "yara_mapper --version | grep SeqAn",
        "yara_indexer {reference} -o {index} -td .",
        {
            "paired": YARA,
            "single": YARA,
            "short": YARA + " -e 6",  # percent: 2 errors, as the others allow
            "all": YARA + " -e 3 -s 3 -y full -sa record",  # 3% of 150 bases is 4 edits
        },
    ),
    Mapper(
        "Columba",
        "columba",
        "columba --help",
        "columba_build -r {index} -f {reference}",
        {
            "paired": COLUMBA + " -F {mates}",
            "single": COLUMBA,
            "short": COLUMBA + " -I 94",  # percent: 2 errors
            "all": COLUMBA + " -a all -e 4",
            "guides": COLUMBA + " -a all -m hamming -e 3",
        },
    ),
    Mapper(
        "Bowtie",
        "bowtie",
        "bowtie --version",
        "bowtie-build -q --threads 2 {reference} {index}",
        {"short": BOWTIE + " -v 2 --best --strata -M 1", "guides": BOWTIE + " -v 3 -a"},
    ),
]
