"""The one set of options of a run. `eprmap align`, `eprmap mem` and the Python API all fill it.

A field with a `Flag` is an option of `eprmap align` and a keyword of the API. The others are set by protocols
and by `eprmap mem`.
"""

import os
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, NamedTuple, Self

from mapper.core.errors import EprmapError

MAX_ERROR_COUNT = 12
METRICS = ("edit", "hamming")
LONGEST_INSERT = 1_000_000
LONGEST_INTRON = 10_000_000
USUAL_LEAST_MATCHES = 30
MOST_MIN_SCORE = 10_000
MOST_THREADS = 1024
UNLIMITED = 2**63 - 1
UNSET = None  # given for an option, it leaves the choice to the protocols, and then to the default
SEARCH, INPUT, OUTPUT, MOLECULES = "Search", "Input", "Output", "Molecules"  # panels of the help
SPLICING = "Splicing (-x rna)"


class Flag(NamedTuple):
    """How the command line takes an option. Without a `metavar` it is a switch; with N or E, a number."""

    panel: str | None
    help: str
    metavar: str | None = None
    short: str | None = None
    shown_default: str | None = None
    choices: tuple[str, ...] = ()
    least: int | None = None
    most: int | None = None
    repeats: bool = False


class Scores(NamedTuple):
    match: int = 1
    mismatch: int = 4
    gap_open: int = 6
    gap_extend: int = 1
    clip: int = 5


USUAL_SCORES = Scores()
LEAST_SCORES, MOST_SCORES = Scores(1, 1, 0, 1, 0), Scores(20, 200, 500, 100, 5000)  # the matrix has 16 bits


@dataclass(frozen=True, eq=False, repr=False)  # each method that is made slows the start
class Options:
    """Make one with `Options.given`."""

    # fmt: off
    threads: Annotated[int, Flag(
        None, "Threads to work with.", "N", "-t", "1", least=1, most=MOST_THREADS,
    )] = 1

    preset: Annotated[str | None, Flag(
        SEARCH, "rna, hic, ancient or small-rna. Options that you give override it.", "NAME", "-x",
    )] = None
    max_errors: Annotated[float | None, Flag(
        SEARCH, "Miss no hit with up to E errors: a count such as 3, or a share of the read such as 0.04.",
        "E", "-e", "about 4%",
    )] = None
    metric: Annotated[str, Flag(
        SEARCH, "edit, or hamming for mismatches only.", "NAME", shown_default="edit", choices=METRICS,
    )] = "edit"
    report: Annotated[str, Flag(
        SEARCH, "best: one place. all-best: all with the fewest errors. all: all within -e.",
        "WHICH", shown_default="best",
        choices=("best", "all-best", "all"),
    )] = "best"
    max_hits: Annotated[int | None, Flag(SEARCH, "Write at most N records for a read.", "N", least=1)] = None
    end_to_end: Annotated[bool, Flag(
        SEARCH, "Align whole reads, unclipped. Without --rescue, those beyond -e stay unmapped.",
    )] = False
    rescue: Annotated[bool, Flag(
        SEARCH, "With --end-to-end: also map the reads that have more than -e errors, whole.",
    )] = False
    scores: Annotated[tuple[int, ...], Flag(
        SEARCH, "A match's score; the penalties for a mismatch, a gap, each base of it, and a clip.",
        "LIST", shown_default="1,4,6,1,5",
    )] = USUAL_SCORES
    min_score: Annotated[int | None, Flag(
        SEARCH, "Write a read with more than -e errors only if its alignment scores at least N.", "N",
        shown_default="30 matches", least=0,
    )] = None
    forward_only: Annotated[bool, Flag(
        SEARCH, "Map reads to the forward strand, and second mates to the reverse.",
    )] = False
    paired_hits: Annotated[bool, Flag(
        SEARCH, "With all or all-best: write each concordant pair of hits.",
    )] = False

    bisulfite: Annotated[str | None, Flag(
        INPUT, "On a bisulfite index: directional, pbat or non-directional.", "LIBRARY",
        shown_default="directional", choices=("directional", "pbat", "non-directional"),
    )] = None
    interleaved: Annotated[bool, Flag(
        INPUT, "READS holds pairs, each read before its mate.", short="-p",
    )] = False
    qualities: Annotated[int | None, Flag(
        INPUT, "33 or 64: the offset of the reads' qualities.", "N", shown_default="detected",
    )] = None
    reads_reference: Annotated[str | None, Flag(
        INPUT, "The reference that a CRAM of reads was made with.", "FASTA", shown_default="the index",
    )] = None
    insert_size: Annotated[tuple[int, int] | None, Flag(
        INPUT, "The fragment lengths that make a proper pair.", "MIN:MAX", shown_default="learned",
    )] = None
    shard: Annotated[tuple[int, int], Flag(
        INPUT, "Map only part I of N of the reads, such as 1/4.", "I/N", shown_default="1/1",
    )] = (1, 1)

    output: Annotated[str, Flag(OUTPUT, "The file to write.", "OUT", "-o", "standard output")] = "-"
    output_format: Annotated[str | None, Flag(
        OUTPUT, "sam, bam or cram.", "FORMAT", "-O", "by the file's ending, else sam", ("sam", "bam", "cram"),
    )] = None
    sample: Annotated[str | None, Flag(OUTPUT, "Give each lane a read group of this sample.", "NAME")] = None
    library: Annotated[str | None, Flag(
        OUTPUT, "With --sample: the library of all lanes.", "NAME", shown_default="the sample",
    )] = None
    read_group: Annotated[tuple[str, ...], Flag(
        OUTPUT, r"Such as '@RG\tID:run1\tSM:sample1'; once for each lane.", "LINE", "-R", repeats=True,
    )] = ()
    copy_tags: Annotated[bool, Flag(OUTPUT, "Copy SAM tags from the reads' comments.", short="-C")] = False
    sort: Annotated[bool, Flag(OUTPUT, "Sort by coordinate, and index a BAM or CRAM file.")] = False
    mark_duplicates: Annotated[bool, Flag(OUTPUT, "With --sort: flag duplicates, as Picard does.")] = False
    optical_distance: Annotated[int, Flag(
        OUTPUT, "Count duplicates within N pixels as optical; 2500 suits patterned flow cells.", "N",
        shown_default="100", least=0, most=2**31,
    )] = 100
    sort_memory: Annotated[int | None, Flag(
        OUTPUT, "Sort within this memory, and the rest on disk.", "SIZE", shown_default="768M",
    )] = None
    compression_level: Annotated[int | None, Flag(
        OUTPUT, "How hard to compress BAM or CRAM, from 0 (not at all) to 9.",
        "N", "-l", "1 for BAM, 2 if sorted",
        least=0, most=9,
    )] = None
    stats: Annotated[str | None, Flag(
        OUTPUT, "Write statistics as JSON; for MultiQC if named *_mqc.json.", "FILE",
    )] = None
    metrics: Annotated[str | None, Flag(
        OUTPUT, "Write quality metrics for MultiQC, in files whose names begin so.", "PREFIX",
    )] = None
    unmapped: Annotated[tuple[str, ...], Flag(
        OUTPUT, "Also save the unmapped reads or pairs here. Give it twice to keep the mates apart.", "FILE",
        repeats=True,
    )] = ()

    umi: Annotated[str | None, Flag(
        MOLECULES, "Take UMIs from the end of the name, a tag such as RX, or a FASTQ file for each lane.",
        "name|TAG|FILE",
    )] = None
    cell: Annotated[str | None, Flag(MOLECULES, "Take cell barcodes likewise.", "name|TAG|FILE")] = None
    whitelist: Annotated[str | None, Flag(
        MOLECULES, "Correct cell barcodes by this list, at one mismatch.", "FILE",
    )] = None
    fragments: Annotated[str | None, Flag(
        MOLECULES, "Write ATAC fragments, sorted and indexed. Add -o /dev/null for them alone.", "OUT.tsv.gz",
    )] = None

    junctions: Annotated[str | None, Flag(
        SPLICING, "Write the junctions that reads cross, as STAR's SJ.out.tab.", "OUT",
    )] = None
    known_junctions: Annotated[tuple[str, ...], Flag(
        SPLICING, "Take the junctions of such a file as known, for a second pass. May be repeated.", "FILE",
        repeats=True,
    )] = ()
    max_intron: Annotated[int, Flag(
        SPLICING, "The longest intron of a new junction.", "N",
        shown_default="500000", least=0, most=LONGEST_INTRON,
    )] = 500_000
    # fmt: on

    error_steps: tuple[int, ...] = ()  # without `max_errors`, the lengths that allow one more error
    codings: int = 1  # the ways in which a stage codes each strand of a read
    weighs_every_hit: bool = False  # where one with more errors may be the likelier
    discounts_chance: bool = False  # from the MAPQ of reads so short that they may match anywhere
    shortest_mate_match: int = 18  # beside its mate, so many bases are no chance match
    doubts_score_ties: bool = True  # whether a rival with the same score keeps MAPQ low, whatever it costs
    insertion_scores: tuple[int, int] | None = None  # to open and to extend, if not those of a deletion
    three_prime_clip: int | None = None  # if it is not the 5' end's
    shortest_seed: int | None = None  # of rescue, if every match of that length is to be found
    seed_thinning: int = 1  # rescue takes one in so many of its usual seeds
    longest_gap: int = 128  # that a chain crosses
    near_copies: bool = False  # whether seeds look for rivals beyond the runners-up
    always_scores: bool = False  # AS and XS on every record
    merged_reads: bool = False  # a single read is its whole molecule, so that duplicates share both ends
    five_prime_primary: bool = False
    own_mapq: bool = False  # of the parts of a chimeric read
    rescue_mates: bool = True
    pair_mates: bool = True
    unpaired_penalty: int | None = None
    ignore_alt: bool = False
    weak_hits: bool = True  # whether a hit is written though it scores less than `min_score`
    most_rivals: tuple[int, int] | None = None  # in XA, without and with one on an ALT contig
    secondaries: bool = False  # records for the rivals of a read that is in no proper pair
    smart_pairing: bool = False
    copy_read_groups: bool = False  # too, under `copy_tags`
    header_lines: tuple[str, ...] = ()
    hard_clips: bool = False  # on records other than the primary, unless they are on an ALT contig
    parts_as_secondary: bool = False  # flag 0x100 in place of 0x800

    learned: dict[str, Any] = field(default_factory=dict, compare=False)  # by protocols, for their stages
    explicit: frozenset[str] = frozenset()  # the names of those that were not left unset

    @classmethod
    def given(cls, **values: Any) -> Self:
        explicit = {name: plain(name, value) for name, value in values.items() if value is not UNSET}
        return cls(**explicit, explicit=frozenset(explicit))

    def where_unset(self, settings: dict[str, Any]) -> Self:
        return replace(self, **{name: value for name, value in settings.items() if name not in self.explicit})

    @property
    def least_score(self) -> int:
        return USUAL_LEAST_MATCHES * self.scores[0] if self.min_score is None else self.min_score

    @property
    def most_records(self) -> int:
        return min(self.max_hits or UNLIMITED, UNLIMITED)

    @property
    def aligns_whole_reads(self) -> bool:
        return self.end_to_end or self.metric == "hamming" or self.report != "best"

    @property
    def marks_molecules(self) -> bool:
        return self.mark_duplicates and (self.umi is not None or self.cell is not None)

    @property
    def splices(self) -> bool:
        return self.preset == "rna"

    @property
    def rescues(self) -> bool:
        return self.rescue or not self.aligns_whole_reads


FLAGS: dict[str, Flag] = {
    each.name: flag for each in fields(Options) for flag in getattr(each.type, "__metadata__", ())
}


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def plain(name: str, value: object) -> Any:
    """Paths become strings and lists tuples, and one value does for an option that may be repeated."""
    if name in FLAGS and FLAGS[name].repeats and isinstance(value, str | os.PathLike):
        value = [value]
    if isinstance(value, list | tuple):
        return tuple(plain("", item) for item in value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def check_options(options: Options) -> None:
    """Once the protocols have had their say."""
    for name, flag in FLAGS.items():
        if (value := getattr(options, name)) is not None:
            check_flag(flag_name(name), flag, value)
    check_search(options)
    check_scores(options)
    check_splicing(options)
    if options.qualities not in (None, 33, 64):
        raise EprmapError(f"--qualities must be 33 or 64, not {options.qualities!r}")
    if not 1 <= options.shard[0] <= options.shard[1]:
        raise EprmapError(f"--shard I/N needs I from 1 to N, not {options.shard[0]}/{options.shard[1]}")
    if options.fragments is not None and options.shard[1] > 1:
        raise EprmapError(
            "--fragments cannot go with --shard: a fragment's copies lie in the other shards; "
            "write them after merging, as the workflows' setting fragments does"
        )
    if options.fragments is not None and not options.pair_mates:
        raise EprmapError(
            f"--fragments cannot go with -x {options.preset}, whose mates are no fragment's ends"
        )
    if options.mark_duplicates and options.shard[1] > 1:
        raise EprmapError(
            "--mark-duplicates cannot go with --shard: a read's duplicates lie in the other shards; "
            "mark after merging, as the workflows' setting mark_duplicates does"
        )


def check_flag(name: str, flag: Flag, value: object) -> None:
    if flag.choices and value not in flag.choices:
        raise EprmapError(f"{name} {value!r}: choose from {', '.join(flag.choices)}")
    if flag.least is not None:
        whole = value.__index__() if hasattr(value, "__index__") else None
        if whole is None or whole < flag.least or (flag.most is not None and whole > flag.most):
            wanted = f"at least {flag.least}" if flag.most is None else f"from {flag.least} to {flag.most}"
            raise EprmapError(f"{name} must be {wanted}, not {value!r}")


def check_search(options: Options) -> None:
    errors = options.max_errors
    if errors is not None and not (0 <= errors < 1 or errors in range(MAX_ERROR_COUNT + 1)):
        raise EprmapError(
            f"--max-errors {errors:g}: give a whole number from 0 to {MAX_ERROR_COUNT}, "
            "or a fraction of the read's length below 1"
        )
    if options.insert_size is not None:
        shortest, longest = options.insert_size
        if not 0 <= shortest <= longest <= LONGEST_INSERT:
            raise EprmapError(f"--insert-size {shortest}:{longest}: give 0 <= MIN <= MAX <= {LONGEST_INSERT}")
    if options.rescue and (options.report != "best" or options.metric != "edit"):
        raise EprmapError("--rescue finds one gapped alignment, so it needs --report best and --metric edit")
    if options.paired_hits and options.report == "best":
        raise EprmapError("--paired-hits is for --report all and all-best")


def check_splicing(options: Options) -> None:
    given = [name for name in FLAGS if name in options.explicit and getattr(options, name) != ()]
    if not options.splices and (stray := [name for name in given if FLAGS[name].panel == SPLICING]):
        raise EprmapError(f"{flag_name(stray[0])} is for spliced reads; add -x rna")


def check_scores(options: Options) -> None:
    if len(options.scores) != len(Scores._fields):
        raise EprmapError("--scores: give five numbers, MATCH,MISMATCH,OPEN,EXTEND,CLIP")
    insertion = options.insertion_scores or options.scores[2:4]
    for scores in (options.scores, (*options.scores[:2], *insertion, options.three_prime_clip or 0)):
        for name, score, least, most in zip(Scores._fields, scores, LEAST_SCORES, MOST_SCORES, strict=True):
            if not isinstance(score, int) or not least <= score <= most:
                kind = name.replace("_", " ")
                raise EprmapError(f"the {kind} score must be from {least} to {most}, not {score}")
    if options.min_score is not None and not options.rescues:
        raise EprmapError(
            "--min-score is for rescued reads; without --rescue, --max-errors bounds whole reads"
        )
    if not isinstance(options.least_score, int) or not 0 <= options.least_score <= MOST_MIN_SCORE:
        raise EprmapError(f"the minimum score must be from 0 to {MOST_MIN_SCORE}, not {options.min_score}")
