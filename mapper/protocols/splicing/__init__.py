"""RNA-seq: the exons around known junctions are searched as extra sequences, and new ones are chained."""

import re
from collections.abc import Callable
from itertools import chain

from mapper.align.insert_model import InsertTracker
from mapper.core import prefer_avx2
from mapper.core.destination import check_suffix
from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.protocols import FirstReads, Protocol, Stages
from mapper.protocols.splicing.report import REPORT

prefer_avx2(__path__)

LONGEST_GAP = 32  # that a chain takes for a deletion
SEED_THINNING = 2  # one seeded exon is enough to find the others from
OTHER_SUFFIXES = (".sam", ".bam", ".cram", ".idx", ".gtf", ".gff", ".gff3")


def learn_junctions(index: StoredIndex, options: Options) -> dict[str, object]:
    """What all threads share. Other runs need not load these modules."""
    from mapper.input.junctions import read_junctions
    from mapper.protocols.splicing.crossings import CrossingTable
    from mapper.protocols.splicing.junctions import Junctions
    from mapper.reference.extras import around_origins
    from mapper.search.extra_words import SharedWords

    warnings: list[str] = []
    junctions = Junctions(index, read_junctions(options.known_junctions, index, warnings.append))
    words = SharedWords(lambda flank: chain(around_origins(index, flank), junctions.flanks(flank)))
    notes = [f"warning: {warning}" for warning in warnings]
    if options.junctions is not None and "shard" in options.explicit:
        notes.append("a shard's --junctions keeps the weak ones too, which only all shards together can tell")
    if not junctions:
        notes.append(
            "the index has no genes, so every junction is found anew, and none with the guarantee; "
            "index with --genes, or give --known-junctions"
        )
    table = CrossingTable(index, junctions)
    return {"junctions": junctions, "junction words": words, "junction notes": notes, "crossings": table}


def junction_table(index: StoredIndex, options: Options) -> str:
    from mapper.protocols.splicing.table import table_text, without_weak

    rows = options.learned["crossings"].rows()
    return table_text(rows if "shard" in options.explicit else without_weak(rows), index.names)


class Splicing(Protocol):
    preset = "rna"
    report = REPORT
    usual_symptoms = ("splicing",)

    def settings(self, index: StoredIndex, options: Options) -> dict[str, object]:
        if index.header.bisulfite:
            raise EprmapError(f"{index.path}: -x rna needs an index built without --bisulfite")
        if options.aligns_whole_reads:
            raise EprmapError(
                "-x rna weighs a junction against a clip, and lists the likely loci itself, so it cannot go "
                "with --end-to-end, --report or --metric; for whole reads, map to the transcripts without it"
            )
        learned = options.learned | learn_junctions(index, options)
        return {"longest_gap": LONGEST_GAP, "seed_thinning": SEED_THINNING, "learned": learned}

    def study(self, options: Options, first_reads: FirstReads) -> list[str]:
        return list(options.learned.pop("junction notes", ()))

    def tables(self, index: StoredIndex, options: Options) -> dict[str, Callable[[], str]]:
        if options.junctions is None:
            return {}
        check_suffix(re.sub(r"\.(b?gz|bz2|xz|zst)$", "", options.junctions), OTHER_SUFFIXES, "SJ.out.tab")
        return {options.junctions: lambda: junction_table(index, options)}

    def final_counts(self, options: Options) -> dict[str, int]:
        from mapper.protocols.splicing.table import junction_counts, without_weak

        return (
            {}
            if "shard" in options.explicit
            else junction_counts(without_weak(options.learned["crossings"].rows()))
        )

    def add_stages(self, stages: Stages, index: StoredIndex, options: Options) -> None:
        from mapper.protocols.splicing.choose import SplicedChooser, SplicedMateRescue
        from mapper.protocols.splicing.loci import link_secondaries
        from mapper.protocols.splicing.pairing import MainMode
        from mapper.protocols.splicing.search import SearchLimits, search_junctions
        from mapper.protocols.splicing.tagging import SpliceTagger

        if has_junctions := len(options.learned["junctions"]) > 0:
            search_junctions(stages.extender, options.learned["junction words"])
        tracker = next(place for place, stage in enumerate(stages.search) if isinstance(stage, InsertTracker))
        stages.search.insert(tracker + 1, MainMode())
        stages.search.append(SearchLimits(has_junctions))
        stages.chooser = SplicedChooser(SplicedMateRescue(stages.extender, options), options)
        stages.choose = [stages.chooser]
        stages.rewrite.insert(0, link_secondaries)
        stages.tag.append(
            tagger := SpliceTagger(index, options.learned["junctions"], options.learned["crossings"])
        )
        stages.counters.append(tagger.counts)


PROTOCOL = Splicing()
