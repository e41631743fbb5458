"""-x rna: the guarantee along transcripts, new junctions, pairs and loci."""

import random
from itertools import accumulate

import pysam
import pytest
from brute_force import awkward_genome, edlib_distance, mutate, random_bases, reverse_complement
from mapping import Mapping, changed

from mapper.core.errors import EprmapError
from mapper.index.transcripts import Transcripts

NO_CLIPS = (1, 4, 6, 1, 500)
DONOR, ACCEPTOR = "GTAAGT", "TTTTCTTTTCTTACAG"


class Gene:
    """Random exons between introns with good splice sites, and `flank` bases on either side."""

    def __init__(self, seed, exons, introns, donor=DONOR, acceptor=ACCEPTOR, flank=300):
        generator = random.Random(seed)
        # An exon neither starts nor ends as an intron does, so that no junction can slide.
        self.exons = ["C" + random_bases(generator, size - 2) + "A" for size in exons]
        inner = [random_bases(generator, size - len(donor + acceptor)) for size in introns]
        parts = [random_bases(generator, flank), self.exons[0]]
        for intron, exon in zip(inner, self.exons[1:], strict=True):
            parts += donor + intron + acceptor, exon
        self.text = "".join(parts) + random_bases(generator, flank)
        self.bounds = list(accumulate(map(len, parts)))
        self.transcript = "".join(self.exons)


def mapping_of(folder, genome, transcripts=(), **marks):
    """A transcript is its contig and its exons' bounds there."""
    starts = [0, *accumulate(map(len, genome))]
    placed = [([starts[contig] + bound for bound in bounds], ord("+")) for contig, bounds in transcripts]
    return Mapping(
        folder, genome, genes=(lambda: Transcripts.of(sorted(placed))) if placed else None, **marks
    )


def cigars(mapping, reads, **options):
    return [record.cigarstring for record in mapping.best(reads, preset="rna", **options)]


def random_genes(generator):
    """Two contigs of genes with micro-exons, skipped exons, other splice sites and no motifs; and a copy."""
    genome, transcripts = [random_bases(generator, 4000), random_bases(generator, 2500)], []
    for contig, start in ((0, 0), (0, 2000), (1, 100)):
        sizes = [
            generator.choice([1, 2, 3, 7, 20, 45, 130] if place % 2 == 0 else [4, 30, 90])
            for place in range(17)
        ]
        bounds = list(accumulate([start, 60, 40, *sizes, 50, 70]))
        exons = list(zip(bounds[::2], bounds[1::2], strict=True))
        for _ in range(4):
            kept = [exons[0], *(exon for exon in exons[1:-1] if generator.random() < 0.8), exons[-1]]
            moved = [(first, stop + generator.choice([0, 0, 0, 2])) for first, stop in kept]
            transcripts.append((contig, [bound for exon in moved for bound in exon]))
    genome.append(genome[1])
    return genome, transcripts + [(2, bounds) for contig, bounds in transcripts if contig == 1]


def spliced_text(text, bounds):
    return "".join(text[start:stop] for start, stop in zip(bounds[::2], bounds[1::2], strict=True))


def distances_by_contig(read, genome, transcripts):
    texts = [*enumerate(genome), *((at, spliced_text(genome[at], bounds)) for at, bounds in transcripts)]
    least = [len(read)] * len(genome)
    for contig, text in texts:
        for strand in (read, reverse_complement(read)):
            least[contig] = min(least[contig], edlib_distance(strand, text, "HW"))
    return least


def draw_reads(generator, genome, transcripts, count, kinds):
    reads = []
    for contig, bounds in generator.choices(transcripts, k=count):
        text = spliced_text(genome[contig], bounds) if generator.random() < 0.9 else genome[contig]
        length = min(generator.choice([40, 75, 101, 150, 310]), len(text))
        start = generator.randrange(len(text) - length + 1)
        read = mutate(generator, text[start : start + length], generator.randrange(6), kinds)
        reads.append(reverse_complement(read) if generator.random() < 0.5 else read)
    return reads


@pytest.mark.parametrize("seed", range(3))
def test_no_hit_on_the_genome_or_along_a_transcript_is_missed(tmp_path, seed):
    generator = random.Random(seed)
    genome, transcripts = random_genes(generator)
    mapping = mapping_of(tmp_path, genome, transcripts)
    reads = draw_reads(generator, genome, transcripts, 200, "SSIDN")
    distances = [distances_by_contig(read, genome, transcripts) for read in reads]
    most_junctions = 0
    for errors in range(5):
        groups = mapping.run(reads, preset="rna", max_errors=errors)
        for read, least, records in zip(reads, distances, groups, strict=True):
            best_hits = records[0].get_tag("X0") if records[0].is_mapped else 0
            assert (best_hits > 0) == (min(least) <= errors), read
            if best_hits:
                contigs = {contig for contig, distance in enumerate(least) if distance == min(least)}
                assert contigs == {record.reference_id for record in records}, read
                assert best_hits >= len(contigs) and (min(least) or best_hits == len(contigs)), read
                assert records[0].get_tag("XK") >= min(least)
                most_junctions = max(most_junctions, records[0].cigarstring.count("N"))
            for record in records:
                assert record.is_unmapped or record.get_tag("NM") == mapping.errors_along_cigar(record)
    assert most_junctions >= 5


def test_a_record_has_no_more_mismatches_than_the_transcript(tmp_path):
    generator = random.Random(7)
    genome, transcripts = random_genes(generator)
    reads = draw_reads(generator, genome, transcripts, 300, "S")
    records = mapping_of(tmp_path, genome, transcripts).best(
        reads, preset="rna", max_errors=2, scores=NO_CLIPS
    )
    distances = [min(distances_by_contig(read, genome, transcripts)) for read in reads]
    found = [
        (record.get_tag("NM"), least) for record, least in zip(records, distances, strict=True) if least <= 2
    ]
    assert len(found) > 100 and all(errors == least for errors, least in found if least < 2)
    assert all(errors <= 3 for errors, _ in found)


@pytest.mark.parametrize("seed", range(2))
def test_any_stretches_in_a_row_give_sound_records(tmp_path, seed):
    generator = random.Random(seed)
    genome = [text.replace("CCA", "GTA").replace("TGG", "CAG") for text in awkward_genome(seed)]
    transcripts = []
    for contig in generator.choices([at for at, text in enumerate(genome) if len(text) > 20], k=60):
        places = range(len(genome[contig]) + 1)
        transcripts.append((contig, sorted(generator.sample(places, 2 * generator.randint(2, 8)))))
    mapping = mapping_of(tmp_path, genome, transcripts[::2], circular=["c0"], alt=["c9"])
    reads = draw_reads(generator, genome, transcripts, 400, "SSIDN")
    groups = mapping.run(reads, preset="rna") + mapping.run(reads, interleaved=True, preset="rna")
    records = [record for group in groups for record in group]
    for record in (record for record in records if record.is_mapped):
        kinds = "".join("MIDNS"[kind] for kind, _ in record.cigartuples).strip("S")
        assert kinds[0] != "N" != kinds[-1] and "NN" not in kinds
        assert record.reference_end <= len(genome[record.reference_id])
        assert record.query_sequence is None or record.get_tag("NM") == mapping.errors_along_cigar(record)
    assert sum("N" in (record.cigarstring or "") for record in records) > 80


def test_a_read_does_not_depend_on_the_lengths_of_the_others(tmp_path):
    generator = random.Random(5)
    genome, transcripts = random_genes(generator)
    mapping = mapping_of(tmp_path, genome, transcripts)
    reads = [read[:40] for read in draw_reads(generator, genome, transcripts, 300, "SID")]
    alone, among = (mapping.run(reads + more, preset="rna") for more in ([], [genome[0][:321]]))
    assert [list(map(str, group)) for group in alone] == [list(map(str, group)) for group in among[:-1]]
    assert among[-1][0].cigarstring == "321M" and not among[-1][0].has_tag("XK")


@pytest.mark.parametrize("is_reverse", [False, True])
@pytest.mark.parametrize(
    ("donor", "acceptor"), [(DONOR, ACCEPTOR), ("GCAAGT", ACCEPTOR), ("ATATCC", "TCCTTAACTTTTCCAC")]
)
def test_new_junctions_lie_at_their_motifs(tmp_path, donor, acceptor, is_reverse):
    gene = Gene(1, [150, 30, 150], [900, 70], donor, acceptor)
    mapping = mapping_of(tmp_path, [reverse_complement(gene.text) if is_reverse else gene.text])
    reads = [gene.transcript[start : start + 100] for start in (66, 110, 164)]
    reads.append(changed(reads[1], 38, 72))
    expected = [["84M", "900N", "16M"], ["40M", "900N", "30M", "70N", "30M"], ["16M", "70N", "84M"]]
    expected = ["".join(parts[::-1] if is_reverse else parts) for parts in (*expected, expected[1])]
    assert cigars(mapping, reads) == cigars(mapping, list(map(reverse_complement, reads))) == expected


def test_a_gap_without_a_motif_or_beyond_max_intron_is_clipped(tmp_path):
    plain, odd = Gene(2, [100, 100], [5000]), Gene(3, [100, 100], [500], "AAAAAA", "GGGGGGGGGGGGGGGG")
    mapping = mapping_of(tmp_path, [plain.text, odd.text])
    reads = [plain.transcript[40:140], odd.transcript[40:140]]
    assert cigars(mapping, reads, max_intron=5000) == ["60M5000N40M", "60M40S"]
    assert cigars(mapping, reads, max_intron=4999) == ["60M40S", "60M40S"]


def test_the_longer_a_new_intron_the_more_bases_must_lie_beyond_it(tmp_path):
    near, far = Gene(4, [120, 100], [200]), Gene(5, [120, 100], [60_000])
    mapping = mapping_of(tmp_path, [near.text, far.text])
    reads = [gene.transcript[20 + beyond : 120 + beyond] for gene in (near, far) for beyond in (2, 6, 12)]
    assert ["N" in cigar for cigar in cigars(mapping, reads)] == [False, True, True, False, False, True]


def test_beside_the_mate_fewer_bases_will_do(tmp_path):
    gene = Gene(14, [120, 300], [9000])
    mapping, read = mapping_of(tmp_path, [gene.text]), gene.transcript[23:123]
    ((paired, _),) = mapping.pairs([(read, reverse_complement(gene.transcript[160:260]))], preset="rna")
    assert (paired.cigarstring, "N" in cigars(mapping, [read])[0]) == ("97M9000N3M", False)


def test_a_poly_a_tail_is_not_spliced_to_a_run_in_the_genome(tmp_path):
    gene = Gene(6, [120, 40], [3000])
    text = gene.text[: gene.bounds[2]] + "A" * 40 + gene.text[gene.bounds[3] :]
    assert cigars(mapping_of(tmp_path, [text]), [gene.exons[0][-80:] + "A" * 20]) == ["80M20S"]


def test_bases_that_fit_the_intron_too_cross_only_in_a_spliced_molecule(tmp_path):
    gene = Gene(7, [100, 120, 100], [400, 300])
    text = gene.text[: gene.bounds[4]] + "GT" + gene.text[gene.bounds[4] + 2 :]  # as the intron starts
    mapping, transcript = mapping_of(tmp_path, [text], [(0, gene.bounds)]), spliced_text(text, gene.bounds)
    other = "C" if text[gene.bounds[4] + 2] != "C" else "G"
    reads = [transcript[122:222], transcript[80:222], transcript[1:101], transcript[123:222] + other]
    assert cigars(mapping, reads) == ["100M", "20M400N120M300N2M", "99M400N1M", "100M"]


def test_bases_that_fit_beyond_two_junctions_cross_neither(tmp_path):
    gene = Gene(7, [100, 120, 100, 100], [400, 300, 200])
    text = gene.text
    for start, bases in ((gene.bounds[4], "GTC"), (gene.bounds[6], "GTG")):
        text = text[:start] + bases + text[start + 3 :]
    skipping = gene.bounds[:4] + gene.bounds[6:]
    mapping = mapping_of(tmp_path, [text], [(0, gene.bounds), (0, skipping)])
    reads = [spliced_text(text, skipping)[80:stop] for stop in (222, 223)]
    assert cigars(mapping, reads) == ["20M400N122M", "20M400N120M600N3M"]


@pytest.mark.parametrize("is_annotated", [False, True])
def test_a_processed_pseudogene_does_not_take_spliced_reads(tmp_path, is_annotated):
    gene = Gene(8, [150, 150], [700])
    genome = [gene.text, "ACGT" * 5 + gene.transcript + "TTGC" * 5]
    mapping = mapping_of(tmp_path, genome, [(0, gene.bounds)] if is_annotated else [])
    reads = [gene.transcript[start : start + 100] for start in (75, 100, 125, 10)]
    *spliced, within = mapping.run(reads, preset="rna")
    assert [[(each.reference_id, "700N" in each.cigarstring) for each in group] for group in spliced] == [
        [(0, True)]
    ] * 3
    assert sorted(each.reference_id for each in within) == [0, 1]


@pytest.mark.parametrize("is_annotated", [False, True])
def test_mates_pair_across_introns(tmp_path, is_annotated):
    gene = Gene(9, [200, 60, 200], [30_000, 8000])
    mapping = mapping_of(tmp_path, [gene.text], [(0, gene.bounds)] if is_annotated else [])
    text = gene.transcript
    pairs = [(text[at : at + 70], reverse_complement(text[at + 160 : at + 230])) for at in range(0, 230, 10)]
    records = mapping.pairs(pairs, preset="rna")
    assert all(first.is_proper_pair and min(first.mapq, second.mapq) >= 30 for first, second in records)
    assert [first.template_length for first, _ in records[10:14]] == [38_230] * 4
    limited = mapping.pairs(pairs[10:11], preset="rna", max_intron=100, insert_size=(0, 400))
    assert not limited[0][0].is_proper_pair


def test_a_noisy_mate_is_found_beside_either_exon_of_its_partner(tmp_path):
    gene = Gene(10, [300, 300], [9000])
    mapping, text = mapping_of(tmp_path, [gene.text], [(0, gene.bounds)]), gene.transcript
    noisy = [changed(text[start : start + 100], *range(14, 100, 15)) for start in (100, 400)]
    pairs = [(noisy[0], reverse_complement(text[250:350])), (text[250:350], reverse_complement(noisy[1]))]
    records = mapping.pairs(pairs, preset="rna")
    assert [[each.cigarstring for each in pair] for pair in records] == [
        ["100M", "50M9000N50M"],
        ["50M9000N50M", "100M"],
    ]


@pytest.mark.parametrize(("copies", "max_hits", "written"), [(3, None, 3), (12, None, 10), (3, 2, 2)])
def test_each_likely_locus_has_a_pair_of_records(tmp_path, copies, max_hits, written):
    gene = Gene(11, [200, 200], [500])
    genome = [gene.text] * copies + [changed(gene.text, 470, 1100)]
    mapping = mapping_of(tmp_path, genome, [(contig, gene.bounds) for contig in range(len(genome))])
    reads = [gene.transcript[140:240], reverse_complement(gene.transcript[280:380])]
    firsts, seconds = mapping.run(reads, interleaved=True, preset="rna", max_hits=max_hits)
    contigs = [record.reference_id for record in firsts]
    assert len(set(contigs)) == len(contigs) == written and copies not in contigs
    assert contigs == [each.reference_id for each in seconds] == [each.next_reference_id for each in firsts]
    assert all(each.is_proper_pair and each.get_tag("NH") == written for each in firsts + seconds)
    assert {each.cigarstring for each in firsts[1:]} == {"60M500N40M"}
    assert firsts[0].cigarstring == ("60M500N40M" if copies < 5 else "60M40S") and firsts[0].mapq == 0


def test_junctions_and_origins_are_searched_together(tmp_path):
    gene = Gene(12, [100, 100], [400], flank=60)
    mapping = mapping_of(tmp_path, [gene.text], [(0, gene.bounds)], circular=["c0"])
    spliced, across = mapping.run([gene.transcript[97:197], gene.text[-55:] + gene.text[:45]], preset="rna")
    assert [each.cigarstring for each in spliced + across] == ["3M400N97M", "55M45S", "55S45M"]
    assert spliced[0].get_tag("X0") == across[0].get_tag("X0") == 1


def test_a_gene_may_fill_its_contig(tmp_path):
    gene = Gene(13, [30, 30], [100], flank=0)
    mapping = mapping_of(tmp_path, ["ACGT" * 9, gene.text, "TTGA" * 9])
    (record,) = mapping.best(["CGT" + gene.transcript + "TTG"], preset="rna")
    assert record.cigartuples == [(pysam.CSOFT_CLIP, 3), (0, 30), (3, 100), (0, 30), (pysam.CSOFT_CLIP, 3)]


@pytest.mark.parametrize("option", [{"end_to_end": True}, {"report": "all"}, {"metric": "hamming"}])
def test_whole_read_modes_are_refused(tmp_path, option):
    with pytest.raises(EprmapError, match="so it cannot go with"):
        mapping_of(tmp_path, ["ACGT" * 30]).run(["ACGT" * 10], preset="rna", **option)
