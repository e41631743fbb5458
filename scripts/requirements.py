"""Print what pyproject.toml requires, for pip. Installing `.[extra]` would compile everything again."""

import argparse
import re
import tomllib
from pathlib import Path


def main() -> None:
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
    groups = {"build": settings["build-system"]["requires"], "project": settings["project"]["dependencies"]}
    groups |= settings["project"]["optional-dependencies"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="+", choices=groups)
    parser.add_argument("--lowest", action="store_true", help="pin each to its lower bound")
    arguments = parser.parse_args()
    for group in arguments.groups:
        for requirement in groups[group]:
            print(re.sub(r"^([\w.-]+)>=", r"\1==", requirement) if arguments.lowest else requirement)


if __name__ == "__main__":
    main()
