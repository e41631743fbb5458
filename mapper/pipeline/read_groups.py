"""The read group of each lane, and the header lines that the lanes bring."""

from collections.abc import Callable
from itertools import count

from mapper.core.errors import EprmapError, printable
from mapper.core.options import Options
from mapper.input.reads import ReadSource
from mapper.output.header import fields_of, parse_read_group


def with_fields(line: str, changes: dict[str, str]) -> str:
    fields = fields_of(line) | changes
    return "\t".join([line[:3], *(f"{tag}:{value}" for tag, value in fields.items())])


def check_names(options: Options) -> None:
    if options.sample is not None and options.read_group:
        raise EprmapError("--sample makes the read groups; give either it or -R")
    if options.library is not None and options.sample is None:
        raise EprmapError("--library goes with --sample; with -R, give it there as LB")
    for flag, name in {"--sample": options.sample, "--library": options.library}.items():
        if name is not None and not (name.strip() and name.isascii() and name.isprintable()):
            raise EprmapError(f"{flag} {name!r}: SAM allows only a name of printable ASCII letters")


class ReadGroups:
    """Takes the lanes in turn."""

    def __init__(self, options: Options, lane_count: int, tell: Callable[[str], None]) -> None:
        check_names(options)
        self.sample, self.library = options.sample, options.library
        self.given = [
            parse_read_group(typed, lambda text: tell(f"warning: {text}")) for typed in options.read_group
        ]
        if self.given and len(self.given) != lane_count:
            raise EprmapError(
                f"-R is given {len(self.given)} time{'s' * (len(self.given) > 1)} for {lane_count} "
                f"lane{'s' * (lane_count > 1)}; give it once for each, or give --sample"
            )
        self.added = options.header_lines
        self.lines: list[str] = []
        self.own: set[str] = set()  # those of them that no file brought
        self.by_id: dict[tuple[str, str | None], str] = {}  # with the kind of line; those of earlier lanes

    def add_lane(self, number: int, source: ReadSource) -> str | None:
        """Returns the ID for all records of the lane, unless they keep their own or have none."""
        lines = self.with_free_programs(source.header_lines)
        own = self.given[number] if self.given else None
        if self.sample is not None and any(line.startswith("@RG") for line in lines):
            names = {"SM": self.sample} | ({} if self.library is None else {"LB": self.library})
            lines = [with_fields(line, names) if line.startswith("@RG") else line for line in lines]
        elif self.sample is not None:
            own = self.made_for(number, source, self.sample)
        self.add_lines(lines, source.label)
        if own is None:
            return None
        self.add_lines([own], source.label)
        self.own.add(own)
        return fields_of(own)["ID"]

    def header_lines(self) -> list[str]:
        """The run's own read groups come last, after the lines of `-H`, as they do from bwa."""
        return sorted([*self.lines, *self.added], key=lambda line: line in self.own)

    def made_for(self, number: int, source: ReadSource, sample: str) -> str:
        origin = next(iter(source.origins)) if len(source.origins) == 1 else None
        unit = f"{sample}.{number + 1}" if origin is None else origin.unit
        fields = {"ID": self.free_id("@RG", unit), "SM": sample, "LB": self.library or sample, "PU": unit}
        platforms = {each and each.platform for each in source.origins}
        if len(platforms) == 1 and (platform := platforms.pop()):
            fields["PL"] = platform
        return with_fields("@RG", fields)

    def free_id(self, kind: str, wanted: str, others: set[str] | None = None) -> str:
        choices = (wanted if copy == 1 else f"{wanted}.{copy}" for copy in count(1))
        return next(each for each in choices if (kind, each) not in self.by_id and each not in (others or ()))

    def with_free_programs(self, lines: list[str]) -> list[str]:
        """Files that were made alike name their programs alike, and an ID may stand only once."""
        programs = {line: fields_of(line) for line in lines if line.startswith("@PG")}
        if all(line in self.lines for line in programs):
            return lines
        own = {fields["ID"] for fields in programs.values() if "ID" in fields}
        new = {name: self.free_id("@PG", name, own) for name in sorted(own) if ("@PG", name) in self.by_id}
        changes = {
            line: {tag: new[fields[tag]] for tag in ("ID", "PP") if fields.get(tag) in new}
            for line, fields in programs.items()
        }
        return [with_fields(line, changes[line]) if changes.get(line) else line for line in lines]

    def add_lines(self, lines: list[str], label: str) -> None:
        earlier = set(self.lines)
        lines = [line for line in lines if line not in earlier]
        keys = {(line[:3], fields_of(line).get("ID")): line for line in lines if not line.startswith("@CO")}
        for kind, name in keys:
            if kind == "@RG" and (kind, name) in self.by_id:
                raise EprmapError(
                    f"{label}: an earlier lane has another read group with the ID {printable(str(name))}; "
                    "give -R once for each lane, with IDs that differ"
                )
        self.by_id |= keys
        self.lines += lines
