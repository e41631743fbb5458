"""An option that takes one value, and is given two, is refused. Left to click, the last would win unseen."""

import copy
from collections import Counter
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand, TyperOption

LAST_COUNTS = ("threads",)  # no result depends on it, and wrappers add their own


class StrictCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:  # as for shell completion
            given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
            for option, count in given.items():
                if count > 1 and isinstance(option, TyperOption) and takes_one_value(option):
                    self.check_values(ctx, args, option)
        return super().parse_args(ctx, args)

    def check_values(self, ctx: Any, args: list[str], option: TyperOption) -> None:
        parser, collecting = self.make_parser(ctx), copy.copy(option)
        collecting.multiple = True
        collecting.add_to_parser(parser, ctx)
        first, *others = dict.fromkeys(parser.parse_args(list(args))[0][str(option.name)])
        if others:
            raise BadParameter(f"it is given as {first!r} and as {others[0]!r}; keep one.", ctx, option)


def takes_one_value(option: TyperOption) -> bool:
    return not (option.multiple or option.is_flag or option.name in LAST_COUNTS)
