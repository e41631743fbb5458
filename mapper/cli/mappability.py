"""`eprmap mappability`: how unique each k-mer is."""

from typing import Annotated

from typer import Option

from mapper.cli.arguments import IndexPath, Quiet, Threads
from mapper.cli.progress import is_terminal, progress_bar


def mappability(
    index_path: IndexPath,
    kmer_length: Annotated[
        int, Option("-k", metavar="K", min=1, help="The length of a k-mer, such as that of the reads.")
    ],
    max_errors: Annotated[
        int, Option("-e", "--max-errors", metavar="N", min=0, max=12, help="Mismatches allowed at a place.")
    ] = 0,
    no_alts: Annotated[bool, Option("--no-alts", help="Treat the ALT contigs as absent.")] = False,
    output: Annotated[
        str,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help="bigWig if it ends in .bw, else bedGraph.",
            show_default="standard output",
        ),
    ] = "-",
    threads: Threads = 1,
    quiet: Quiet = False,
) -> None:
    """Tell how unique the K bases from each position are: 1 if they fit one place, 0.5 if two, and so on."""
    from mapper.cli.opening import open_given_index
    from mapper.tools.mappability.run import mappability_to_output

    stored = open_given_index(index_path, [], threads)
    with progress_bar(not quiet and not is_terminal(output)) as progress:
        mappability_to_output(stored, kmer_length, max_errors, output, threads, progress, no_alts)
