"""The shape of the package, as docs/code.md describes it."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import mapper
from mapper.core.sam import TAGS

PACKAGE = Path(mapper.__file__).parent
LAYERS = [
    *("cli", "library", "tools", "pipeline", "protocols", "input", "output"),
    *("align", "search", "reference", "index", "core"),
]
BARRED = {"input": {"output", "align", "search"}, "output": {"input", "align", "search"}}
PROTOCOL_WORDS = re.compile(
    r"(?i:bisulfite|conver[st]|methyl|ancient|damage|small.rna|\bhi-?c\b)|ALT\b|_alts?\b"
)
SOURCES = [path for path in PACKAGE.glob("*/**/*") if path.suffix in (".py", ".pyx", ".pxd", ".pyi", ".h")]
IMPORT = re.compile(
    r"^\s*(?:from mapper\.([\w.]+) c?import (\([^)]*|.*)|c?import mapper\.([\w.]+))", re.MULTILINE
)


def module_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


def import_graph():
    """A module is all files of one name. Imports inside functions count too."""
    graph = {module_of(path): set() for path in SOURCES}
    for path in SOURCES:
        for source, names, whole in IMPORT.findall(path.read_text()):
            members = {f"{source}.{name}" for name in re.findall(r"\w+", names)} & set(graph)
            graph[module_of(path)] |= (members or {source or whole}) - {module_of(path)}
    return graph


def test_imports_point_down_and_input_and_output_stay_apart():
    graph = import_graph()
    assert "align.slice" in graph["align.aligner"]
    for module, imported in graph.items():
        layer = module.partition(".")[0]
        barred = {*LAYERS[: LAYERS.index(layer)], *BARRED.get(layer, ())}
        assert not {name.partition(".")[0] for name in imported} & barred, module


def test_no_imports_run_in_a_circle():
    graph = import_graph()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)  # a circle raises, and is named


def test_no_folders_import_each_other():
    folder_of = {module_of(path): path.parent for path in SOURCES}
    graph = {folder: set() for folder in folder_of.values()}
    for module, imported in import_graph().items():
        graph[folder_of[module]] |= {folder_of[name] for name in imported} - {folder_of[module]}
    assert PACKAGE / "output/sorting" in graph[PACKAGE / "output"]
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_the_aligner_and_the_search_name_no_protocol():
    def naming(*folders):
        files = (path for path in SOURCES if path.parent.name in folders)
        return {path.name: words for path in files if (words := PROTOCOL_WORDS.findall(path.read_text()))}

    assert PROTOCOL_WORDS.search("is_bisulfite") and PROTOCOL_WORDS.search("skips_alts")
    assert not naming("align", "search")


def test_the_table_has_every_tag_that_is_written():
    calls = re.compile(r'(?:begin|add|put_count|put_integer)_tag\([^"\n]*b"(\w\w)"')
    written = {name for path in SOURCES for name in calls.findall(path.read_text())}
    assert {"NM", "XA"} <= written <= TAGS.keys()


def test_a_compiled_module_has_a_stub_if_python_imports_it():
    for path in SOURCES:
        if path.suffix == ".py":
            for source, _, _ in IMPORT.findall(path.read_text()):
                module = PACKAGE.joinpath(*source.split("."))
                assert not module.with_suffix(".pyx").exists() or module.with_suffix(".pyi").exists(), source
