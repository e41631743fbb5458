"""No option that is given twice loses a value unseen."""

import pytest
from typer import BadParameter
from typer.main import get_command

from mapper.cli.app import make_app

COMMANDS = get_command(make_app()).commands


@pytest.mark.parametrize("name", sorted(set(COMMANDS) - {"mem", "info"}))
def test_a_second_value_adds_or_is_refused(name):
    options = [
        each for each in COMMANDS[name].params if each.param_type_name == "option" and not each.is_flag
    ]
    assert options
    for option in options:
        if not option.multiple and "-t" not in option.opts:
            with pytest.raises(BadParameter, match="given as '1' and as '2'"):
                COMMANDS[name].make_context(name, [option.opts[0], "1", "a", "b", option.opts[-1], "2"])


def test_what_loses_nothing_may_be_repeated():
    line = "ref.idx -k 9 -k9 -q -q -t 2 --threads=3"
    given = COMMANDS["mappability"].make_context("mappability", line.split()).params
    assert (given["kmer_length"], given["threads"]) == (9, 3)
