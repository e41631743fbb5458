process GATHER {
    tag "${meta.id}"
    label 'process_low'

    input:
    tuple val(meta), path(bams, stageAs: 'shards/*'), path(stats, stageAs: 'shards/*'), path(tables, stageAs: 'shards/*')

    output:
    tuple val(meta), path("*.bam"), emit: bam
    tuple val(meta), path("*.bam.{bai,csi}"), emit: index
    tuple val(meta), path("*_mqc.json"), emit: report
    tuple val(meta), path("metrics/*", type: 'dir'), emit: metrics
    tuple val(meta), path("*.tsv.gz{,.tbi,.csi}"), emit: fragments, optional: true
    tuple val(meta), path("*.SJ.out.tab"), emit: junctions, optional: true
    tuple val("${task.process}"), val('pysam'), eval('eprmap_python -c "import pysam; print(pysam.__version__)"'), topic: versions, emit: versions_pysam

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def junctions = tables ? "--junctions ${prefix}.SJ.out.tab --tables ${tables}" : ''
    """
    mkdir -p metrics/${prefix}
    eprmap_python "\$(command -v gather_shards.py)" \\
        --bams ${bams} \\
        --stats ${stats} \\
        --output ${prefix}.bam \\
        --report ${prefix}_mqc.json \\
        --metrics metrics/${prefix}/${prefix} \\
        --threads ${task.cpus} \\
        ${junctions} \\
        ${args}
    """

    stub:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mkdir -p metrics/${prefix}
    touch ${prefix}.bam ${prefix}.bam.${args.contains('--index csi') ? 'csi' : 'bai'} ${prefix}_mqc.json ${tables ? prefix + '.SJ.out.tab' : ''}
    """
}
