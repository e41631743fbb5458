"""RNA-seq: the exons around known junctions are searched as extra sequences, and new ones are chained."""

from itertools import chain

from mapper.align.insert_model import InsertTracker
from mapper.core import prefer_avx2
from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.protocols import FirstReads, Protocol, Stages

prefer_avx2(__path__)

LONGEST_GAP = 32  # that a chain takes for a deletion


def learn_junctions(index: StoredIndex, options: Options) -> dict[str, object]:
    """What all threads share. Other runs need not load these modules."""
    from mapper.input.junctions import read_junctions
    from mapper.protocols.splicing.junctions import Junctions
    from mapper.reference.extras import around_origins
    from mapper.search.extra_words import SharedWords

    warnings: list[str] = []
    junctions = Junctions(index, read_junctions(options.known_junctions, index, warnings.append))
    words = SharedWords(lambda flank: chain(around_origins(index, flank), junctions.flanks(flank)))
    return {"junctions": junctions, "junction words": words, "junction warnings": warnings}


class Splicing(Protocol):
    preset = "rna"
    usual_symptoms = ("splicing",)

    def settings(self, index: StoredIndex, options: Options) -> dict[str, object]:
        if index.header.bisulfite:
            raise EprmapError(f"{index.path}: -x rna needs an index built without --bisulfite")
        if options.aligns_whole_reads:
            raise EprmapError(
                "-x rna weighs a junction against a clip, and lists the likely loci itself, so it cannot go "
                "with --end-to-end, --report or --metric; for whole reads, map to the transcripts without it"
            )
        return {"longest_gap": LONGEST_GAP, "learned": options.learned | learn_junctions(index, options)}

    def study(self, options: Options, first_reads: FirstReads) -> list[str]:
        return [f"warning: {warning}" for warning in options.learned.pop("junction warnings", ())]

    def add_stages(self, stages: Stages, index: StoredIndex, options: Options) -> None:
        from mapper.protocols.splicing.choose import (
            SearchLimits,
            SplicedChooser,
            SplicedMateRescue,
            search_junctions,
        )
        from mapper.protocols.splicing.loci import link_secondaries
        from mapper.protocols.splicing.pairing import MainMode

        if has_junctions := len(options.learned["junctions"]) > 0:
            search_junctions(stages.extender, options.learned["junction words"])
        tracker = next(place for place, stage in enumerate(stages.search) if isinstance(stage, InsertTracker))
        stages.search.insert(tracker + 1, MainMode())
        stages.search.append(SearchLimits(has_junctions))
        stages.chooser = SplicedChooser(SplicedMateRescue(stages.extender, options), options)
        stages.choose = [stages.chooser]
        stages.rewrite.insert(0, link_secondaries)


PROTOCOL = Splicing()
