process EPRMAP_ALIGN {
    tag "${meta.id}"
    label 'process_medium'

    input:
    tuple val(meta), path(reads, stageAs: 'reads?/*')
    tuple val(meta2), path(index)
    val sort_output

    output:
    tuple val(meta), path("*.sam"), emit: sam, optional: true
    tuple val(meta), path("*.bam"), emit: bam, optional: true
    tuple val(meta), path("*.cram"), emit: cram, optional: true
    tuple val(meta), path("*.{bai,csi,crai}"), emit: index, optional: true
    tuple val(meta), path("${prefix}.json"), emit: stats
    tuple val(meta), path("*{_mqc.json,_mqc_versions.yml,.tsv,.txt}"), emit: metrics, optional: true
    tuple val(meta), path("*.tsv.gz{,.tbi,.csi}"), emit: fragments, optional: true
    tuple val(meta), path("*.SJ.out.tab"), emit: junctions, optional: true
    tuple val("${task.process}"), val('eprmap'), eval('eprmap --version'), topic: versions, emit: versions_eprmap

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    prefix = task.ext.prefix ?: "${meta.id}"
    def format = args.toString().find('(?:-O|--output-format)[ =]*(?i)(sam|bam|cram)') { _option, name -> name.toLowerCase() } ?: 'bam'
    def files = (reads instanceof List ? reads : [reads]).collect { each -> each.toStringEscape() }
    def options = meta.file_options ?: []
    def count = files.size() - options.size()
    def inputs = files.take(count) + [options, files.drop(count)].transpose().flatten()
    def sorting = sort_output ? '--sort' : ''
    """
    eprmap align \\
        ${index} \\
        ${inputs.join(' ')} \\
        --output ${prefix}.${format} \\
        --stats ${prefix}.json \\
        --threads ${task.cpus} \\
        ${sorting} \\
        ${args}
    """

    stub:
    def args = task.ext.args ?: ''
    prefix = task.ext.prefix ?: "${meta.id}"
    def format = args.toString().find('(?:-O|--output-format)[ =]*(?i)(sam|bam|cram)') { _option, name -> name.toLowerCase() } ?: 'bam'
    def index_file = sort_output && format != 'sam' ? "${prefix}.${format}.${format == 'bam' ? 'bai' : 'crai'}" : ''
    def table = args.toString().find('--junctions[ =]+(\\S+)') { _option, name -> name } ?: ''
    """
    touch ${prefix}.${format} ${prefix}.json ${index_file} ${table}
    """
}
