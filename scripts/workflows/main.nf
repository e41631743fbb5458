// From a sample sheet to sorted BAMs and a MultiQC report. docs/pipelines.md describes the settings.

include { EPRMAP_INDEX } from './modules/eprmap/index/main'
include { EPRMAP_ALIGN } from './modules/eprmap/align/main'
include { CHECK_TOOLS } from './modules/local/check_tools'
include { GATHER } from './modules/local/gather'
include { MULTIQC } from './modules/local/multiqc'

// What each setting may be. One that is given no value arrives as `true`.
def settingRules() {
    def anyName = '(?!true$).+'
    return [
        reference: [pattern: anyName, wanted: 'a FASTA file'],
        samples: [pattern: anyName, wanted: 'a sample sheet'],
        outdir: [pattern: anyName, wanted: 'a folder'],
        shards: [pattern: '[1-9][0-9]*', wanted: 'a whole number from 1'],
        align_args: [pattern: '.*', wanted: 'one line of options for eprmap align'],
        platform: [pattern: anyName, wanted: 'a name such as ILLUMINA'],
        bam_index: [pattern: 'bai|csi', wanted: 'bai or csi'],
        mark_duplicates: [pattern: '(?i)true|false', wanted: 'true or false'],
        optical_distance: [pattern: '[0-9]+', wanted: 'a whole number'],
        umi: [pattern: '(?!true$).*', wanted: 'name, a tag such as RX, or a column of the sheet'],
        cell: [pattern: '(?!true$).*', wanted: 'name, a tag such as CB, or a column of the sheet'],
        whitelist: [pattern: '(?!true$).*', wanted: 'a file of cell barcodes'],
        fragments: [pattern: '(?i)true|false', wanted: 'true or false'],
        rna: [pattern: '(?i)true|false', wanted: 'true or false'],
        genes: [pattern: '(?!true$).*', wanted: 'a GTF or GFF3 file'],
        bisulfite: [pattern: '|directional|pbat|non-directional', wanted: 'directional, pbat or non-directional'],
    ]
}

def checkValues(settings) {
    // Nextflow reads `--align_args --end-to-end` as two settings, both true.
    if (settings.align_args.toString() == 'true') {
        error("--align_args has no value; join one that begins with a dash by =, as in --align_args='--end-to-end'")
    }
    settingRules().each { name, rule ->
        def value = settings[name] == null || (name == 'bisulfite' && !settings[name]) ? '' : settings[name].toString()
        if (!value.matches(rule.pattern)) {
            error("--${name} must be ${rule.wanted}")
        }
    }
    if (settings.bisulfite && (settings.genes || settings.rna.toString().toBoolean())) {
        error("--bisulfite cannot go with --rna or --genes")
    }
    if (settings.whitelist && !settings.cell) {
        error("--whitelist is for cell barcodes; say with --cell where they are")
    }
}

// A cluster's configuration may bring settings of its own, so only a typed name is a mistake for certain.
def checkNames(settings, commandLine) {
    def known = settingRules().keySet()
    settings.keySet().minus(known).each { name ->
        // Some versions turn --two-words into twoWords.
        def letters = name.replace('-', '')
        def typed = commandLine.tokenize(' =').find { word -> word.startsWith('--') && word.replace('-', '').equalsIgnoreCase(letters) }
        if (typed) {
            error("No setting ${typed}; there are: ${known.join(', ')}")
        }
        log.warn("This workflow does not use the setting ${name}")
    }
}

def existing(name) {
    return file(name, checkIfExists: true, glob: false)
}

// A task sees only the files that it is given.
def withAltFiles(fasta) {
    return [fasta] + ['.alt', '.64.alt'].collect { ending -> fasta.resolveSibling(fasta.name + ending) }.findAll { alt -> alt.exists() }
}

// For each row, the sample's name and its files, which are relative to the sheet.
def rowsOf(sheet, folder, columns) {
    def reader = (["${folder}/bin/eprmap_python", "${folder}/bin/sample_sheet.py"] + columns).execute()
    reader.outputStream.withStream { stream -> stream.write(sheet.bytes) }
    def lines = reader.inputStream.getText('UTF-8').readLines()
    if (reader.waitFor() != 0) {
        error("${sheet}: ${reader.errorStream.text.trim()}")
    }
    return lines.collect { line ->
        def cells = line.tokenize('\t')
        [cells.head(), cells.tail().collect { name -> existing(name.contains('://') ? name : sheet.parent.resolve(name)) }]
    }
}

// One item for each shard of each run of a sample. A run's last files are those of the `fileOptions`.
def shardsOf(sample, runs, shards, fileOptions) {
    return [1..runs.size(), 1..shards]
        .combinations()
        .collect { run, shard ->
            def reads = runs[run - 1]
            def has_groups = reads[0].name.matches('(?i).*[.](bam|cram)')
            def meta = [id: sample, single_end: reads.size() - fileOptions.size() == 1, file_options: fileOptions]
            [meta + [has_groups: has_groups, run: run, shard: shard, parts: runs.size() * shards], reads]
        }
}

workflow {
    checkValues(params)
    checkNames(params, workflow.commandLine)
    def reference = withAltFiles(existing(params.reference.toString()))
    def genes = params.genes ? [existing(params.genes.toString())] : []
    def columns = [umi: params.umi, cell: params.cell].findAll { _name, source -> source && !source.toString().matches('name|[A-Za-z][A-Za-z0-9]') }
    def whitelist = params.whitelist ? [existing(params.whitelist.toString())] : []
    def fileOptions = columns.collect { name, _column -> '--' + name } + whitelist.collect { _file -> '--whitelist' }
    def ch_shards = channel.fromList(rowsOf(existing(params.samples.toString()), projectDir, columns.collect { _name, column -> column.toString() }))
        .map { sample, files -> [sample, files + whitelist] }
        .groupTuple()
        .flatMap { sample, runs -> shardsOf(sample, runs, params.shards as Integer, fileOptions) }

    CHECK_TOOLS()
    EPRMAP_INDEX(CHECK_TOOLS.out.map { _passed -> [[id: 'reference', file_options: genes.collect { _file -> '--genes' }], reference + genes] })
    // The shards are sorted as they are gathered, since duplicates and depth need all of them.
    EPRMAP_ALIGN(ch_shards, EPRMAP_INDEX.out.index, false)

    def ch_no_tables = EPRMAP_ALIGN.out.stats.map { meta, _stats -> [meta, []] }
    // Sorted by name, so that the order in which shards end changes neither the BAM nor the cache key.
    def ch_samples = EPRMAP_ALIGN.out.bam
        .join(EPRMAP_ALIGN.out.stats, failOnMismatch: true)
        .join(params.genes || params.rna.toString().toBoolean() ? EPRMAP_ALIGN.out.junctions : ch_no_tables, failOnMismatch: true)
        .map { meta, bam, stats, table -> [groupKey(meta.id, meta.parts), bam, stats, table] }
        .groupTuple()
        .map { key, bams, stats, tables ->
            [[id: key.toString()]] + [bams, stats, tables.findAll { table -> table != [] }].collect { files -> files.toSorted { each -> each.name } }
        }
    GATHER(ch_samples)

    // Not from the versions topic: to read one, 24.10 needs a feature flag that later versions refuse.
    def ch_versions = EPRMAP_INDEX.out.versions_eprmap
        .mix(EPRMAP_ALIGN.out.versions_eprmap, GATHER.out.versions_pysam)
        .map { _process, tool, version -> "${tool}: '${version}'".toString() }
        .unique()
        .collectFile(name: 'software_mqc_versions.yml', newLine: true, sort: true)
    MULTIQC(
        GATHER.out.metrics.map { _meta, folder -> folder }.mix(ch_versions).collect(),
        file("${projectDir}/multiqc_config.yml"),
    )
}
