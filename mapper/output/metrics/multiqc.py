"""Columns and plots as MultiQC's custom content: a file a section, joined across samples by its `id`."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from mapper import __version__
from mapper.output.metrics.report import Column, File, Plot, Report, Results, inert

SECTION = {
    "parent_id": "eprmap",
    "parent_name": "eprmap",
    "parent_description": "How the reads of each sample mapped.",
}

Content = dict[str, object]


def header_of(column: Column) -> Content:
    header: Content = {"title": column.title, "description": column.description, "scale": column.scale}
    header |= {"format": f"{{:,.{column.decimals}f}}", "suffix": column.unit, "min": 0}
    if column.alarms is not None:
        amber, red = column.alarms
        beyond = "lt" if red < amber else "gt"
        header["cond_formatting_rules"] = {"warn": [{beyond: amber}], "fail": [{beyond: red}]}
    return header | ({"max": 100} if column.unit == "%" else {})


def row_of(columns: Sequence[Column], results: Results) -> Content:
    """MultiQC takes the headers of the last file alone, so each has all. It hides those without any value."""
    values = {column.name: column.value(results.statistics) for column in columns}
    return {
        "headers": {column.name: header_of(column) for column in columns},
        "data": {inert(results.sample): {name: value for name, value in values.items() if value is not None}},
    }


def table(columns: Sequence[Column], results: Results) -> Content:
    return SECTION | {
        "id": "eprmap",
        "section_name": "Alignment summary",  # MultiQC sorts sections by name
        "description": "Each mate counts as a read. Point at a heading for its meaning.",
        "plot_type": "table",
        "pconfig": {"id": "eprmap_table", "title": "eprmap: mapping", "namespace": "eprmap"},
        **row_of(columns, results),
    }


def general_statistics(columns: Sequence[Column], results: Results) -> Content:
    row = row_of([column for column in columns if column.is_general], results)
    return {"id": "eprmap_general", "namespace": "eprmap", "plot_type": "generalstats", **row}


def as_points(values: Mapping[int, float] | Mapping[str, float]) -> object:
    """JSON would make numbers in keys into text, and MultiQC then joins the points in the order 1, 10, 2."""
    return values if isinstance(next(iter(values)), str) else sorted(values.items())


def plot_of(plot: Plot, results: Results) -> Content | None:
    data = {inert(label): as_points(values) for label, values in plot.data(results).items() if values}
    if not data:
        return None
    settings: Content = {
        "id": f"eprmap_{plot.name}_plot",
        "title": f"eprmap: {plot.title}",
        "ylab": plot.y_label,
    }
    content: Content = {"id": f"eprmap_{plot.name}", "section_name": plot.title, "plot_type": "bargraph"}
    if plot.x_label is not None:
        content["plot_type"] = "linegraph"
        settings |= {"xlab": plot.x_label, "showlegend": True}
    if plot.colours:
        content["categories"] = {part: {"name": part, "color": hue} for part, hue in plot.colours.items()}
    pconfig = {**settings, **plot.settings}
    return SECTION | content | {"description": plot.description, "pconfig": pconfig, "data": data}


def as_json(make: Callable[[Results], Content | None], results: Results) -> str | None:
    content = make(results)
    return None if content is None else json.dumps(content) + "\n"


def multiqc_files(report: Report) -> list[File]:
    sections: dict[str, Callable[[Results], Content | None]] = {
        "general": partial(general_statistics, report.columns),
        "summary": partial(table, report.columns),
        **{plot.name: partial(plot_of, plot) for plot in report.plots},
    }
    files = [File(f".{name}_mqc.json", partial(as_json, make)) for name, make in sections.items()]
    return [*files, File(".eprmap_mqc_versions.yml", lambda _: f'eprmap: "{__version__}"\n')]
