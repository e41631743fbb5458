// From a sample sheet to sorted BAMs and a MultiQC report. docs/pipelines.md describes the settings.

include { EPRMAP_INDEX } from './modules/eprmap/index/main'
include { EPRMAP_ALIGN } from './modules/eprmap/align/main'
include { GATHER } from './modules/local/gather'
include { MULTIQC } from './modules/local/multiqc'

// For each row, the sample's name and its files, which are relative to the sheet.
def rowsOf(sheet, folder) {
    def reader = ['python3', "${folder}/bin/sample_sheet.py".toString()].execute()
    reader.outputStream.withStream { stream -> stream.write(sheet.bytes) }
    def lines = reader.inputStream.getText('UTF-8').readLines()
    if (reader.waitFor() != 0) {
        error("${sheet}: ${reader.errorStream.text.trim()}")
    }
    return lines.collect { line ->
        def cells = line.tokenize('\t')
        [cells.head(), cells.tail().collect { name -> name.contains('://') ? file(name) : sheet.parent.resolve(name) }]
    }
}

// One item for each shard of each run of a sample.
def shardsOf(sample, runs, shards) {
    return [1..runs.size(), 1..shards]
        .combinations()
        .collect { run, shard ->
            def reads = runs[run - 1]
            [[id: sample, single_end: reads.size() == 1, run: run, shard: shard, parts: runs.size() * shards], reads]
        }
}

workflow {
    if (!params.reference || !params.samples) {
        error('Give --reference FASTA and --samples CSV')
    }
    def sheet = file(params.samples, checkIfExists: true)
    def shards = params.shards as Integer
    if (shards < 1) {
        error('--shards must be a whole number from 1')
    }
    def marking = params.mark_duplicates.toString().toLowerCase()
    if (!(marking in ['true', 'false'])) {
        error('--mark_duplicates must be true or false')
    }
    if (params.bisulfite && !(params.bisulfite in ['directional', 'pbat', 'non-directional'])) {
        error('--bisulfite must be directional, pbat or non-directional')
    }

    def ch_shards = channel.fromList(rowsOf(sheet, projectDir))
        .groupTuple()
        .flatMap { sample, runs -> shardsOf(sample, runs, shards) }

    EPRMAP_INDEX(channel.value([[id: 'reference'], file(params.reference, checkIfExists: true)]))
    // Marking needs the mates side by side, so the shards are then sorted as they are gathered.
    EPRMAP_ALIGN(ch_shards, EPRMAP_INDEX.out.index, marking == 'false')

    // Sorted by name, so that the order in which shards end changes neither the BAM nor the cache key.
    def ch_samples = EPRMAP_ALIGN.out.bam
        .join(EPRMAP_ALIGN.out.stats, failOnMismatch: true)
        .map { meta, bam, stats -> [groupKey(meta.id, meta.parts), bam, stats] }
        .groupTuple()
        .map { key, bams, stats ->
            [[id: key.toString()], bams.toSorted { bam -> bam.name }, stats.toSorted { json -> json.name }]
        }
    GATHER(ch_samples)

    def ch_versions = channel.topic('versions')
        .map { _process, tool, version -> "${tool}: '${version}'".toString() }
        .unique()
        .collectFile(name: 'software_mqc_versions.yml', newLine: true, sort: true)
    MULTIQC(GATHER.out.report.map { _meta, report -> report }.mix(ch_versions).collect())
}
