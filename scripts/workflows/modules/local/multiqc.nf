process MULTIQC {
    label 'process_single'

    input:
    path reports, stageAs: 'reports/*'
    path config

    output:
    path "multiqc_report.html", emit: report
    path "multiqc_data", emit: data

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    """
    multiqc --force --no-version-check --no-ai --config ${config} ${args} ${reports}
    """

    stub:
    """
    mkdir multiqc_data
    touch multiqc_report.html
    """
}
