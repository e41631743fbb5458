"""`eprmap info`: describe an index."""

from typing import Annotated

from typer import Option

from mapper.cli.arguments import (
    IndexPath,
)
from mapper.cli.ending import print_lines


def info(
    index_path: IndexPath,
    verify: Annotated[bool, Option("--verify", help="Also compare each sequence with its MD5.")] = False,
) -> None:
    """Describe an index."""
    from mapper.cli.opening import open_given_index
    from mapper.index.file import describe_index, verify_index

    facts = describe_index(open_given_index(index_path, []))
    if verify:
        verify_index(index_path)
        facts["verified"] = "every byte matches its checksum"
    width = max(map(len, facts)) + 1
    print_lines([f"{name + ':':{width}} {value}" for name, value in facts.items()])
