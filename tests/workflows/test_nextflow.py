"""The Nextflow files without the engine: RefTrace parses them, Groovy fills in scripts, bash runs those."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from workflow_checks import (
    MATES,
    READS,
    REFERENCE,
    WORKFLOWS,
    check_merged,
    converted_sample,
    multiqc_table,
    single_run,
)

import mapper

MODULES = {
    "EPRMAP_INDEX": WORKFLOWS / "modules/eprmap/index/main.nf",
    "EPRMAP_ALIGN": WORKFLOWS / "modules/eprmap/align/main.nf",
    "GATHER": WORKFLOWS / "modules/local/gather.nf",
    "MULTIQC": WORKFLOWS / "modules/local/multiqc.nf",
}
CONFIG = (WORKFLOWS / "nextflow.config").read_text()
PARAMS = {"shards": 2, "align_args": "", "platform": "ILLUMINA", "bam_index": "csi", "mark_duplicates": False}

needs_groovy = pytest.mark.skipif(not shutil.which("groovy"), reason="Groovy is not installed")


def section(process, name):
    return re.search(rf"^    {name}:\n(.*?)(?=^    \w+:$|^}})", MODULES[process].read_text(), re.M | re.S)[1]


def configured_ext(process):
    block = re.search(rf"withName: {process} {{\n(.*?)^    }}", CONFIG, re.M | re.S)
    return dict(re.findall(r"ext\.(\w+) = { (.*) }", block[1])) if block else {}


def task(process, block="script", ext=None, **variables):
    ext = configured_ext(process) if ext is None else ext
    variables = {"meta": {"id": "bee"}, "params": PARAMS} | variables
    return {"process": process, "code": section(process, block), "ext": ext, "variables": variables}


def evaluate(pieces):
    command = ["groovy", Path(__file__).with_name("render_blocks.groovy")]
    # Debian's Groovy otherwise looks only for the Java of the package default-jre.
    environment = {"JAVA_HOME": str(Path(shutil.which("java")).resolve().parents[1])} | os.environ
    request = json.dumps(pieces, default=str)
    result = subprocess.run(command, input=request, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return json.loads(result.stdout)


def run_tasks(tasks, root, environment):
    """Each task in a folder of its name, where the outputs that its process demands must then be."""
    for (name, each), script in zip(tasks.items(), evaluate(list(tasks.values())), strict=True):
        (root / name).mkdir()
        demanded = re.findall(r'path[( ]"(.*?)"\)?, emit: \w+$', section(each["process"], "output"), re.M)
        assert demanded
        checks = "".join(f'\nshopt -s nullglob; found=({pattern}); test -e "$found"' for pattern in demanded)
        subprocess.run(["bash", "-eu", "-c", script + checks], cwd=root / name, env=environment, check=True)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_every_file_parses_and_the_pipeline_includes_every_process():
    reftrace = pytest.importorskip("reftrace")
    for name, path in MODULES.items():
        (process,) = reftrace.Module.from_file(str(path)).processes
        (label,) = process.labels
        assert process.name == name
        assert f"withLabel: {label.value} " in CONFIG
    includes = reftrace.Module.from_file(str(WORKFLOWS / "main.nf")).includes
    assert {each.items[0].name: WORKFLOWS / f"{each.from_module}.nf" for each in includes} == MODULES
    scopes = reftrace.ConfigFile.from_file(str(WORKFLOWS / "nextflow.config")).config_file.process_scopes
    assert "EPRMAP_ALIGN" in [named.name for scope in scopes for named in scope.named_scopes]


@needs_groovy
def test_scripts_in_a_chain_equal_a_single_run(tmp_path, environment, virus_index):
    inputs = {"index": "../index/bee.idx", "reads": f"'{READS}' '{MATES}'", "sort_output": True}
    tasks = {
        "index": task("EPRMAP_INDEX", fasta=f"'{REFERENCE}'"),
        "shard1": task("EPRMAP_ALIGN", meta={"id": "bee", "run": 1, "shard": 1}, **inputs),
        "shard2": task("EPRMAP_ALIGN", meta={"id": "bee", "run": 1, "shard": 2}, **inputs),
        "gather": task("GATHER", bams="../shard*/*.bam", stats="../shard*/*.json"),
        "multiqc": task("MULTIQC", reports="../gather/bee_mqc.json"),
    }
    run_tasks(tasks, tmp_path, environment)
    assert names_in(tmp_path / "gather") == ["bee.bam", "bee.bam.csi", "bee_mqc.json"]
    check_merged(tmp_path / "gather/bee.bam", single_run(virus_index, [READS, MATES], "bee"), ["bee.1"])
    assert multiqc_table(tmp_path / "multiqc")["bee"]["reads"] == 10_000


@needs_groovy
def test_scripts_mark_duplicates_as_a_single_run_does(tmp_path, environment, virus_index):
    inputs = {"index": f"'{virus_index}'", "reads": f"'{READS}'", "sort_output": False}
    tasks = {
        f"shard{shard}": task("EPRMAP_ALIGN", meta={"id": "bee", "run": 1, "shard": shard}, **inputs)
        for shard in (1, 2)
    }
    marking = PARAMS | {"mark_duplicates": True}
    tasks["gather"] = task("GATHER", bams="../shard*/*.bam", stats="../shard*/*.json", params=marking)
    run_tasks(tasks, tmp_path, environment)
    assert names_in(tmp_path / "gather") == ["bee.bam", "bee.bam.csi", "bee_mqc.json"]
    expected = single_run(virus_index, [READS], "bee", options=["--sort", "--mark-duplicates"])
    check_merged(tmp_path / "gather/bee.bam", expected, ["bee.1"])


@needs_groovy
def test_scripts_map_bisulfite_reads(tmp_path, environment):
    reads, index = converted_sample(tmp_path)
    settings = {
        "params": PARAMS | {"bisulfite": "pbat", "shards": 1},
        "meta": {"id": "bee", "run": 1, "shard": 1},
    }
    tasks = {
        "index": task("EPRMAP_INDEX", fasta=f"'{REFERENCE}'", **settings),
        "shard": task(
            "EPRMAP_ALIGN", index="../index/bee.idx", reads=f"'{reads}'", sort_output=True, **settings
        ),
        "gather": task("GATHER", bams="../shard/*.bam", stats="../shard/*.json"),
    }
    run_tasks(tasks, tmp_path, environment)
    expected = single_run(index, [reads], "bee", options=["--bisulfite", "pbat"])
    check_merged(tmp_path / "gather/bee.bam", expected, ["bee.1"])


@needs_groovy
def test_the_sheet_goes_through_the_common_reader(tmp_path):
    (tmp_path / "good.csv").write_text("Sample;FASTQ_1;FASTQ_2\na;x 1.fq;/y.fq\nb;z.fq;\n", "utf-16")
    (tmp_path / "bad.csv").write_text("sample,fastq_1,fastq_2\n")
    function = re.search(r"^def rowsOf.*?^}", (WORKFLOWS / "main.nf").read_text(), re.M | re.S)[0]
    code = f"""{function}
def error(message) {{ throw new IllegalStateException(message) }}
try {{ rowsOf(new File(path).toPath(), folder).toString() }}
catch (IllegalStateException fault) {{ fault.message }}"""
    variables = [{"path": tmp_path / name, "folder": WORKFLOWS} for name in ("good.csv", "bad.csv")]
    assert evaluate([{"code": code, "variables": each, "ext": {}} for each in variables]) == [
        f"[[a, [{tmp_path}/x 1.fq, /y.fq]], [b, [{tmp_path}/z.fq]]]",
        f"{tmp_path}/bad.csv: no samples",
    ]


@needs_groovy
def test_stubs_make_the_files_that_scripts_make(tmp_path, environment, virus_index):
    cases = {
        "default": ("", False, ["bee.bam", "bee.json"]),
        "sorted": ("", True, ["bee.bam", "bee.bam.bai", "bee.json"]),
        "cram": ("--output-format=CRAM", True, ["bee.cram", "bee.cram.crai", "bee.json"]),
        "sam": ("-e 2 -O sam", True, ["bee.json", "bee.sam"]),
    }
    tasks = {process: task(process, "stub") for process in ("EPRMAP_INDEX", "GATHER", "MULTIQC")}
    for name, (arguments, sort, _) in cases.items():
        inputs = {"index": f"'{virus_index}'", "reads": f"'{READS}'", "sort_output": sort}
        for block in ("script", "stub"):
            tasks[f"{name}.{block}"] = task("EPRMAP_ALIGN", block, {"args": repr(arguments)}, **inputs)
    run_tasks(tasks, tmp_path, environment)
    for name, (_, _, files) in cases.items():
        assert names_in(tmp_path / f"{name}.script") == names_in(tmp_path / f"{name}.stub") == files


@needs_groovy
def test_every_run_of_a_sample_gets_every_shard():
    function = re.search(r"^def shardsOf.*?^}", (WORKFLOWS / "main.nf").read_text(), re.M | re.S)[0]
    code = f"{function}\nshardsOf('bee', [['a', 'b'], ['c']], 2)"
    (items,) = evaluate([{"code": code, "variables": {}, "ext": {}}])
    found = sorted((meta["run"], meta["shard"], meta["parts"], reads) for meta, reads in items)
    assert found == [(1, 1, 4, ["a", "b"]), (1, 2, 4, ["a", "b"]), (2, 1, 4, ["c"]), (2, 2, 4, ["c"])]


@pytest.mark.parametrize("process", ["EPRMAP_INDEX", "EPRMAP_ALIGN"])
def test_versions_topic_gets_the_bare_number(process, environment):
    command = re.search(r"eval\('(.*)'\), topic: versions", section(process, "output"))[1]
    assert (
        subprocess.check_output(command, shell=True, env=environment, text=True).strip() == mapper.__version__
    )
