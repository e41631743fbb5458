"""Build the workloads and indexes, run eprmap and its peers in turn, and write tables and plots.

Workloads and indexes are kept in WORK (about 10 GB, and 15 more for `large`); remove one to have it made
again. Results go to WORK/results/seedN, where they replace only the rows that were measured anew. The exit
status is 1 if eprmap fails a check. `scripts/setup benchmark` installs what is needed, apart from
strobealign, minibwa, bwa-meth and Columba, which take part if they are on PATH.
"""

import argparse
import json
import os
import re
import shutil
import sys
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from . import bisulfite, finish, hard, inputs, kinds, large, races, real, scaling, stages
from .bench import Bench, enter_work_folder, scratch_folder
from .mappers import EPRMAP, PEERS, Mapper
from .measure import Rows, tell
from .report import Section, table, write_report

SECTIONS: dict[str, Callable[[Bench], Rows]] = {
    "wgs": races.wgs,
    "noisy": races.noisy,
    "short": races.short,
    "single": races.single,
    "bs100": bisulfite.bisulfite_100,
    "bs150": bisulfite.bisulfite_150,
    "calls": races.calls,
    "virus": races.virus,
    "all": races.all_hits,
    "guides": races.guides,
    "formats": scaling.formats,
    "finish": finish.finish,
    "metrics": finish.metrics,
    "spill": finish.spill,
    "unaligned": finish.unaligned,
    "remap": inputs.remap,
    "python": inputs.in_memory,
    "threads": scaling.threads,
    "serial": scaling.serial,
    "shares": scaling.shares,
    "simulated": scaling.simulated,
    "memory": scaling.memory,
    "latency": races.latency,
    "sharing": scaling.sharing,
    "hard": hard.hard,
    "stages": stages.stages,
    "indexing": races.indexing,
}
REAL_SECTIONS: dict[str, Callable[[real.RealReads, Bench], Rows]] = {  # each runs for every --real
    "replay": real.replay,
    "absent": real.absent,
    "mixed": real.mixed,
    "individual": real.individual,
    "kinds": kinds.kinds,
    "large": large.large,
    "large_kinds": large.large_kinds,
}
ALL_SECTIONS = REAL_SECTIONS | SECTIONS
ONLY_IF_NAMED = ("individual", "large", "large_kinds")
TOOLS = ("eprmap", "time", "bwa", "samtools", "bcftools", "mason_simulator")
SEQAN_PROGRAMS = "/usr/lib/seqan/bin"


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m scripts.benchmark",
        description=__doc__,
        epilog="sections:\n" + "\n".join(f"  {name:13}{run.__doc__}" for name, run in ALL_SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    families = sorted({peer.family for peer in PEERS})
    parser.add_argument("work", metavar="WORK", type=Path, help="the work folder")
    parser.add_argument(
        "sections", metavar="SECTION", nargs="*", help="default: all but individual and the large ones"
    )
    parser.add_argument("--seed", type=positive, default=1, help="of the simulated reads (default: 1)")
    parser.add_argument("--repeats", type=positive, default=3, help="of cheap commands (default: 3)")
    parser.add_argument("--peers", nargs="*", choices=families, help="default: all that are installed")
    parser.add_argument(
        "--build",
        nargs=2,
        action="append",
        default=[],
        metavar=("MAPPER-LABEL", "PROGRAM"),
        help="also race another build of eprmap or of a peer, such as strobealign-0.17; may be repeated",
    )
    parser.add_argument("--reads", type=positive, help="a trial on this many reads of each file")
    parser.add_argument(
        "--real",
        nargs=3,
        action="append",
        default=[],
        metavar=("NAME", "READS", "MATES"),
        help="real pairs from human chromosome 20 or X, to replay; may be repeated",
    )
    parser.add_argument("--variants", metavar="VCF", help="a person's, phased, on chromosome 20 of GRCh37")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.sections) - set(ALL_SECTIONS):
        parser.error(f"no section {min(unknown)}; there are: {' '.join(ALL_SECTIONS)}")
    if not arguments.real and (needy := set(arguments.sections) & set(REAL_SECTIONS)):
        parser.error(f"the section {min(needy)} needs --real")
    if "individual" in arguments.sections and not os.path.isfile(arguments.variants or ""):
        parser.error("the section individual needs --variants, and a VCF file")
    for name, *files in arguments.real:
        if not re.fullmatch(r"\w+", name) or not all(map(os.path.isfile, files)):
            parser.error(f"--real {name}: give a name of letters and digits, and two FASTQ files")
    return arguments


def plan_sections(arguments: argparse.Namespace) -> dict[str, Callable[[Bench], Rows]]:
    """By the name in the results, such as wgs or replay-NAME."""
    plan: dict[str, Callable[[Bench], Rows]] = {}
    variants = Path(arguments.variants).resolve() if arguments.variants else None
    for section in arguments.sections or [name for name in ALL_SECTIONS if name not in ONLY_IF_NAMED]:
        if section in SECTIONS:
            plan[section] = SECTIONS[section]
            continue
        for name, *files in arguments.real:
            reads = real.RealReads(name, [Path(file).resolve() for file in files], variants)
            plan[f"{section}-{name}"] = partial(REAL_SECTIONS[section], reads)
    return plan


def kind_of(name: str) -> str:
    return name.partition("-")[0]


def choose_peers(families: list[str] | None) -> list[Mapper]:
    wanted = [peer for peer in PEERS if families is None or peer.family in families]
    if absent := ", ".join(sorted({peer.program for peer in wanted if not peer.is_installed()})):
        if families is not None:
            sys.exit(f"not on PATH: {absent}")
        tell(f"not on PATH, so left out: {absent}")
    return [peer for peer in wanted if peer.is_installed()]


def other_build(name: str, program: str) -> Mapper:
    family, _, label = name.partition("-")
    mapper = next((each for each in (EPRMAP, *PEERS) if each.family == family.lower()), None)
    if mapper is None or not re.fullmatch(r"[\w.-]+", label):
        sys.exit(f"--build {name}: give the mapper's name, a dash and a label, such as eprmap-0.1")
    if not (found := shutil.which(program)):
        sys.exit(f"--build {name}: no program {program}")
    return mapper.other_build(name, os.path.abspath(found))


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{model[1] if model else os.uname().machine}, {os.cpu_count()} cores"


def run_sections(bench: Bench, plan: dict[str, Callable[[Bench], Rows]]) -> list[str]:
    """Save after each section, and return those in which eprmap was at fault."""
    folder = "results" / bench.folder
    folder.mkdir(parents=True, exist_ok=True)
    store = folder / "results.json"
    results: dict[str, Section] = json.loads(store.read_text()) if store.exists() else {}
    started = datetime.now(UTC).isoformat(timespec="seconds")
    faulty = []
    for name, run in plan.items():
        tell(name)
        rows = {label: row | {"run": started} for label, row in run(bench).items()}
        if any("fault" in row for row in rows.values()):
            faulty.append(name)
        results[name] = {
            "title": f"{ALL_SECTIONS[kind_of(name)].__doc__}"
            + (f" (a trial on {bench.most_reads:,})" if bench.most_reads else ""),
            "machine": describe_machine(),
            "rows": results.get(name, {}).get("rows", {}) | rows,
        }
        results = {each: results[each] for kind in ALL_SECTIONS for each in results if kind_of(each) == kind}
        store.write_text(json.dumps(results, indent=1) + "\n")
        write_report(results, folder)
        print(table(name, results[name]), flush=True)
    tell(f"wrote {folder.resolve()}")
    return faulty


def main() -> None:
    arguments = parse_arguments()
    os.environ["PATH"] = os.pathsep.join(
        [os.path.dirname(sys.executable), os.environ["PATH"], SEQAN_PROGRAMS]
    )
    if absent := [tool for tool in TOOLS if not shutil.which(tool)]:
        sys.exit(f"not on PATH: {', '.join(absent)}; run scripts/setup benchmark")
    peers = [other_build(*build) for build in arguments.build] + choose_peers(arguments.peers)
    bench = Bench(arguments.seed, arguments.repeats, peers, arguments.reads)
    plan = plan_sections(arguments)
    enter_work_folder(arguments.work)
    with scratch_folder():
        bench.prepare()
        faulty = run_sections(bench, plan)
    if faulty:
        sys.exit(f"eprmap is at fault in: {', '.join(faulty)}")


if __name__ == "__main__":
    main()
