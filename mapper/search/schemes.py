"""Search schemes as data.

A scheme for k errors cuts the pattern into k + 1 parts and has one search that starts, without errors,
in each of them. So where every part is rare, the scheme needs no more than the parts' exact matches.
"""

from functools import cache
from typing import NamedTuple


class Search(NamedTuple):
    """Parts in the order searched, with bounds on the errors made up to the end of each."""

    order: tuple[int, ...]
    lower: tuple[int, ...]
    upper: tuple[int, ...]


# One digit for each part: "order lower upper". One error: Kianfar et al. (2018), optimum search schemes.
# Two to seven: Renders et al. (2024), minU.
PUBLISHED = {
    1: ("01 00 01", "10 00 01"),
    2: ("012 011 022", "102 000 012", "210 002 012"),
    3: ("0123 0000 0133", "1023 0111 0133", "2310 0002 0133", "3210 0113 0133"),
    4: (
        "01234 00222 02244",
        "12034 00000 01244",
        "21034 01111 01244",
        "34210 00003 01444",
        "43210 01114 01444",
    ),
    5: (
        "012345 000222 013555",
        "102345 011333 013555",
        "231045 000000 013355",
        "321045 011111 013355",
        "453210 000004 013555",
        "543210 011115 013555",
    ),
    6: (
        "0123456 0022226 0226666",
        "1203456 0111115 0126666",
        "2103456 0000004 0126666",
        "3456210 0000000 0133666",
        "4356210 0111111 0133666",
        "5643210 0002222 0133666",
        "6543210 0113333 0133666",
    ),
    7: (
        "01234567 00000000 01337777",
        "10234567 01111111 01337777",
        "23104567 00022222 01337777",
        "32104567 01133333 01337777",
        "45673210 00000004 01337777",
        "54673210 01111115 01337777",
        "67543210 00022226 01337777",
        "76543210 01133337 01337777",
    ),
}


def halving_scheme(parts: range) -> list[Search]:
    """Searches for fewer errors than parts: one of the two halves then has fewer errors than parts, too."""
    if len(parts) == 1:
        return [Search((parts[0],), (0,), (0,))]
    left, right = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    return [
        Search(
            search.order + tuple(rest),
            search.lower + (0,) * len(rest),
            search.upper + (len(parts) - 1,) * len(rest),
        )
        for half, rest in ((left, right), (right, left[::-1]))
        for search in halving_scheme(half)
    ]


@cache
def scheme(errors: int) -> tuple[Search, ...]:
    """The searches for up to `errors` errors; search i starts in part i."""
    if errors not in PUBLISHED:
        return tuple(halving_scheme(range(errors + 1)))
    return tuple(Search(*(tuple(map(int, row)) for row in line.split())) for line in PUBLISHED[errors])
