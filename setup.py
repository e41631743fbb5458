"""Compile every .pyx under mapper/: for any processor and, on x86-64, the hot ones once more for AVX2."""

import copy
import multiprocessing
import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

COMMON_FLAGS = ["-O3", "-g0", "-Wno-unused-function", "-Wno-unused-label"]  # Cython leaves those behind
# What x86-64 does anyway. On ARM a char has no sign, and a product is added before it is rounded.
LIKE_X86_FLAGS = ["-fsigned-char", "-ffp-contract=off"]
AVX2_FLAGS = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]
# Those whose time goes into ranks, which need popcount, or into vectors of bases or scores.
AVX2_MODULES = [
    "align.banded",
    "align.best_hits",
    "align.chain",
    "align.extend",
    "align.mapq",
    "align.mate_rescue",
    "align.read_through",
    "align.rescue",
    "align.seed",
    "align.slice",
    "index.build.construction",
    "index.build.tiling",
    "index.dictionary",
    "index.queries",
    "output.metrics.counting",
    "output.records",
    "protocols.methylation",
    "protocols.splicing.endings",
    "search.backtrack",
    "search.catalogue",
    "search.recut",
    "search.scout",
    "search.searcher",
    "search.seeder",
    "search.verifier",
    "tools.mappability.comparer",
    "tools.sites.tips",
    "tools.sites.finder",
]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,  # introspection of functions would be a third of the C
}
HEADERS = [path.as_posix() for path in sorted(Path("mapper").rglob("*.h"))]


def plain_extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["."],
        depends=HEADERS,
        extra_compile_args=COMMON_FLAGS + LIKE_X86_FLAGS,
    )


def avx2_twin(plain: Extension) -> Extension:
    """The same C under the same module name, in the folder that `mapper.core.prefer_avx2` puts first."""
    package, _, module = plain.name.rpartition(".")
    twin = copy.copy(plain)
    twin.name = f"{package}.avx2.{module}"
    twin.extra_compile_args = plain.extra_compile_args + AVX2_FLAGS
    return twin


def targets_x86_64() -> bool:
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    return "x86_64" in target and "arm64" not in target


class BuildTwins(build_ext):
    """Build in parallel, keeping apart the object files of twins, which share a source."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extension(self, extension: Extension) -> None:
        builder = copy.copy(self)
        builder.build_temp = os.path.join(self.build_temp, extension.name)
        build_ext.build_extension(builder, extension)

    def copy_extensions_to_source(self) -> None:
        for extension in self.extensions:
            Path(*extension.name.split(".")).parent.mkdir(exist_ok=True)
        super().copy_extensions_to_source()


def all_extensions() -> list[Extension]:
    extensions = cythonize(
        [plain_extension(source) for source in sorted(Path("mapper").rglob("*.pyx"))],
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
        # Workers that are spawned rather than forked cannot import a build backend's main module.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
    )
    if targets_x86_64():
        by_name = {plain.name: plain for plain in extensions}
        wanted = [name for name in AVX2_MODULES if f"mapper.{name}" in by_name or "protocols." not in name]
        extensions += [avx2_twin(by_name[f"mapper.{name}"]) for name in wanted]  # a protocol may be removed
    return extensions


setup(ext_modules=all_extensions(), cmdclass={"build_ext": BuildTwins})
