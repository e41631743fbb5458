// A task, because tasks may have other programs than the machine that starts the workflow.
process CHECK_TOOLS {
    label 'process_single'

    output:
    val true

    script:
    """
    check_tools
    """

    stub:
    """
    true
    """
}
