"""The HTML report: one file, with its styles, scripts and data inside."""

from importlib import resources
from typing import Any

import jinja2
import numpy as np

from wdnopt_core import Result, plot_svg, sheets
from wdnopt_report import answer, charts, wording
from wdnopt_report.advice import remarks
from wdnopt_report.atlas import Atlas
from wdnopt_report.map_data import map_data
from wdnopt_report.method import study_facts
from wdnopt_report.tables import Table, table_of

_MOST_LIMITS = 10
_MOST_ROWS_IN_THE_BODY = 30
_REFERENCE_TABLES = ("front", "nodes", "pipes")
# The map's width over its height. It is low for a few nodes, or to share the screen with a front.
_MAP_SHAPES, _LOW_MAP_SHAPES = (1.35, 2.4), (2.0, 2.4)
_FEW_NODES = 15


def render(result: Result, title: str | None, subtitle: str | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_source),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.globals.update(source=_source, plot_svg=plot_svg)
    environment.filters.update(
        counted=wording.counted,
        file_name=wording.file_name,
        heading=wording.heading,
        with_unit=wording.with_unit,
    )
    body, appendix = _tables(result)
    limits, all_failures = _limits(result)
    return environment.get_template("report.html").render(
        result=result,
        title=title or wording.title_of(result),
        subtitle=subtitle,
        verdict=answer.verdict(result),
        remarks=remarks(result),
        projects=_projects(result),
        has_money=any(goal.dimension == "money" for goal in result.goals),
        headlines=answer.headlines(result),
        figures=answer.figures(result.best, result.units) if result.solutions else [],
        limits=limits,
        all_failures=all_failures,
        as_it_stands=answer.as_it_stands(result),
        front=charts.front(result),
        designs=_designs(result),
        timelines=charts.timelines(result),
        plots=charts.plots(result),
        map=_map(result),
        tables=body,
        progress=charts.progress(result),
        study=study_facts(result),
        appendix=([all_failures] if all_failures else []) + appendix,
    )


def _source(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text("utf-8")


def _limits(result: Result) -> tuple[Table | None, Table | None]:
    """The margins to open with, and all of the failures if they are too many for that."""
    if not result.solutions or not result.best.margins:
        return None, None
    failures, units = answer.breaches(result.best), result.units
    if not failures:
        return answer.margins_table("What limits the design", result.best.margins, units), None
    constraints = dict.fromkeys(margin.constraint for margin in failures)
    worst = failures
    if len(failures) > _MOST_LIMITS:
        each = max(_MOST_LIMITS // len(constraints), 1)
        by_constraint = ([m for m in failures if m.constraint == name] for name in constraints)
        worst = [margin for margins in by_constraint for margin in margins[:each]]
    everything = answer.margins_table("Every failure", failures, units)
    return answer.margins_table("What fails", worst, units), (
        everything if len(worst) < len(failures) else None
    )


def _leading(result: Result) -> str | None:
    """The name of the table that the report leads with."""
    tables = result.best.details.tables if result.solutions else {}
    return next((name for name in ("projects", "programme") if name in tables), None)


def _projects(result: Result) -> Table | None:
    """Without the lists of pipes, which the table of works has."""
    if (name := _leading(result)) is None:
        return None
    sheet = result.best.details.tables[name]
    columns = [column for column in sheet.columns if column.name != "pipes"]
    table = table_of(sheet.model_copy(update={"columns": columns}), result.units)
    return table if table.rows else None


def _tables(result: Result) -> tuple[list[Table], list[Table]]:
    """Short tables for the body, and the rest for the appendix."""
    body: list[Table] = []
    appendix: list[Table] = []
    for name, sheet in sheets(result).items():
        table = table_of(sheet, result.units)
        long = len(table.rows) > _MOST_ROWS_IN_THE_BODY and name != "bill_of_quantities"
        if table.rows and name != _leading(result):
            is_of_a_stage = name != "front" and name not in result.best.details.tables
            (appendix if long or is_of_a_stage or name in _REFERENCE_TABLES else body).append(table)
    return body, appendix


def _designs(result: Result) -> list[list[dict[str, str]]]:
    solutions = result.solutions if result.knee is not None else []
    return [list(map(vars, answer.design_facts(result, each))) for each in solutions]


def _map(result: Result) -> dict[str, Any] | None:
    if result.network is None:
        return None
    atlas = Atlas(result, result.network)
    data = map_data(atlas)
    width, height = data["size"]
    is_low = result.knee is not None or len(result.network.xy) <= _FEW_NODES
    return {
        "data": data,
        "shape": float(
            np.clip(width / (height or 1), *(_LOW_MAP_SHAPES if is_low else _MAP_SHAPES))
        ),
        "schematic": int(atlas.geometry.schematic.sum()),
    }
