"""The process that `conversion` starts: run_samtools.py SCRATCH_FOLDER COMMAND ARGUMENT..."""

import os
import shutil
import sys

import pysam.samtools
import pysam.utils


def main(scratch: str, command: str, *arguments: str) -> None:
    os.chdir(scratch)
    try:
        getattr(pysam.samtools, command)(*arguments, catch_stdout=False)
    except pysam.utils.SamtoolsError as error:
        shutil.rmtree(scratch, ignore_errors=True)  # the cause may be that the parent was killed
        sys.exit(str(error.value).rpartition("stderr=")[2])


if __name__ == "__main__":
    main(*sys.argv[1:])
