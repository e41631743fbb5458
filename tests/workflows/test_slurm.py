"""The Snakemake workflow on a real Slurm, through the profile. Opt in with scripts/check-slurm."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from command import EPRMAP
from workflow_checks import MATES, READS, REFERENCE, WORKFLOWS, check_merged, multiqc_table, single_run

pytestmark = pytest.mark.skipif(not os.environ.get("EPRMAP_SLURM_TESTS"), reason="run scripts/check-slurm")

# The second shard's first attempt gets its reads but never their end, and is cancelled as it waits for more.
CANCELLED_ONCE = f"""#!/usr/bin/env bash
if [[ "$*" == *"--shard 2/2"* ]] && mkdir cancelled 2>/dev/null; then
    exec {shlex.join(EPRMAP)} "$1" "$2" <(zcat "$3"; scancel "$SLURM_JOB_ID"; sleep 600) "${{@:4}}"
fi
exec {shlex.join(EPRMAP)} "$@"
"""


def test_a_cancelled_shard_is_retried_and_nothing_is_lost(tmp_path, environment, virus_index):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/eprmap").write_text(CANCELLED_ONCE)
    (tmp_path / "bin/eprmap").chmod(0o755)
    (tmp_path / "sheet.csv").write_text(f"sample,fastq_1,fastq_2\nbees,{READS},{MATES}\n")
    command = [Path(__file__).with_name("with_slurm.sh"), sys.executable, "-m", "snakemake"]
    command += ["--snakefile", WORKFLOWS / "Snakefile", "--profile", WORKFLOWS / "profiles/slurm"]
    command += ["--slurm-status-command", "squeue", "--slurm-no-account"]  # this cluster keeps no accounts
    command += ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]
    command += ["--config", f"reference={REFERENCE}", "samples=sheet.csv", "shards=2", "threads=1"]
    environment = environment | {"PATH": f"{tmp_path}/bin:{environment['PATH']}"}
    with open(tmp_path / "log", "w") as log:
        status = subprocess.call(command, cwd=tmp_path, env=environment, stdout=log, stderr=log, timeout=1200)
    assert status == 0, (tmp_path / "log").read_text()

    states = re.findall(r"JobState=(\w+)", (tmp_path / "slurm/jobs.txt").read_text())
    assert sorted(states) == ["CANCELLED", *5 * ["COMPLETED"]]  # the index, two shards, gathering, MultiQC
    check_merged(tmp_path / "results/bees.bam", single_run(virus_index, [READS, MATES], "bees"), ["bees.1"])
    assert multiqc_table(tmp_path / "results")["bees"]["reads"] == 10_000
    assert not list(tmp_path.rglob(".eprmap-*"))
