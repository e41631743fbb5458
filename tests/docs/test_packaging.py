"""The files that repeat what pyproject.toml says."""

import re
import tomllib
from pathlib import Path

import pytest

import mapper

ROOT = Path(__file__).parents[2]
RECIPE = "packaging/bioconda/meta.yaml"
CONDA_NAMES = {"isal": "python-isal"}


@pytest.mark.parametrize("name", ["CITATION.cff", RECIPE])
def test_the_version_is_the_package_s(name):
    assert re.findall(r'^ *version: "?([^"\n]+)', (ROOT / name).read_text(), re.M) == [mapper.__version__]


def test_the_recipe_requires_what_the_package_does():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = set()
    for requirement in settings["build-system"]["requires"] + settings["project"]["dependencies"]:
        name, bounds = re.match(r"([\w.-]+)([^;]*)", requirement).groups()
        wanted.add((CONDA_NAMES.get(name, name).lower(), bounds))
    assert set(re.findall(r"- (\S+) (>=\S+)", (ROOT / RECIPE).read_text())) == wanted
