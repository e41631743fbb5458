process EPRMAP_INDEX {
    tag "${meta.id}"
    label 'process_medium'

    input:
    tuple val(meta), path(fasta)

    output:
    tuple val(meta), path("*.idx"), emit: index
    tuple val("${task.process}"), val('eprmap'), eval('eprmap --version'), topic: versions, emit: versions_eprmap

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def files = fasta instanceof List ? fasta : [fasta]
    def options = meta.file_options ?: []
    def count = files.size() - options.size()
    def named = [options, files.drop(count).collect { each -> each.toStringEscape() }].transpose().flatten()
    // An .alt file is only staged: eprmap finds it beside the FASTA.
    def sequences = files.take(count).findAll { each -> each.extension != 'alt' }
    // A tenth under the task's limit, at which a scheduler would end it.
    def bound = task.memory ? "--memory ${(task.memory.toMega() * 9).intdiv(10)}M" : ''
    """
    eprmap index \\
        ${sequences.collect { each -> each.toStringEscape() }.join(' ')} \\
        ${named.join(' ')} \\
        --output ${prefix}.idx \\
        --threads ${task.cpus} \\
        ${bound} \\
        ${args}
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch ${prefix}.idx
    """
}
