"""The process that `conversion` starts, from standard input to standard output.

run_pysam.py SCRATCH_FOLDER index | sam THREADS | cram THREADS OPTION...
"""

import os
import shutil
import sys

import pysam
import pysam.samtools
import pysam.utils


def convert(output_format: str, threads: str, *options: str) -> None:
    is_cram = output_format == "cram"
    with (
        pysam.AlignmentFile("-", check_sq=False) as records,
        pysam.AlignmentFile(
            "-",
            "wc" if is_cram else "wh",
            template=records,
            threads=int(threads),
            format_options=[option.encode() for option in options],  # type: ignore[misc]
        ) as converted,
    ):
        if is_cram:  # only now, or the header would name this temporary file as the reference
            converted.add_hts_options([b"reference=reference.fa"])  # type: ignore[list-item]
        for record in records:
            converted.write(record)


def main(scratch: str, task: str, *arguments: str) -> None:
    os.chdir(scratch)
    try:
        if task == "index":
            pysam.samtools.index("-o", "/dev/fd/1", "-", catch_stdout=False)
        else:
            convert(task, *arguments)
    except (OSError, RuntimeError, ValueError, pysam.utils.SamtoolsError) as error:
        shutil.rmtree(scratch, ignore_errors=True)  # the cause may be that the parent was killed
        sys.exit(str(error).rpartition("stderr=")[2])


if __name__ == "__main__":
    main(*sys.argv[1:])
