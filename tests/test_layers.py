import re
from pathlib import Path

import mapper

LAYERS = ["cli", "library", "pipeline", "formats", "align", "search", "index", "native"]


def test_imports_point_down_and_compiled_modules_have_stubs():
    package = Path(mapper.__file__).parent
    sources = [path for layer in LAYERS for path in (package / layer).glob("*.p[yx]*") if path.is_file()]
    assert len(sources) > len(LAYERS)
    for path in sources:
        imported = set(re.findall(r"^\s*(?:from|import) mapper\.(\w+)", path.read_text(), re.MULTILINE))
        assert not imported & set(LAYERS[: LAYERS.index(path.parent.name)]), path
        assert path.suffix != ".pyx" or path.with_suffix(".pyi").exists(), path
