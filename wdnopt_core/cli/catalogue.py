"""The commands that describe what is installed."""

import json
import textwrap
from typing import Annotated

import typer
from rich.text import Text

from wdnopt_core.cli.console import complain, out
from wdnopt_core.errors import InputError, suggest
from wdnopt_core.registry import Entry, installed
from wdnopt_core.schema import spec_schema, summary_of

_KINDS = (
    "problem",
    "objective",
    "constraint",
    "solver",
    "evaluator",
    "reporter",
    "executor",
    "format",
    "loader",
)


def plugins(
    name: Annotated[
        str | None, typer.Argument(help="One component, to see its options explained.")
    ] = None,
) -> None:
    """List the installed components with their options."""
    registry = installed()
    entries = [
        entry for entry in registry.entries if name in (None, entry.component.name, entry.full_name)
    ]
    if name and not entries:
        known = (entry.component.name for entry in registry.entries)
        raise InputError(f"no component is called {name!r}. {suggest(name, known)}")
    for kind in _KINDS:
        if of_kind := [entry for entry in entries if entry.component.kind == kind]:
            out.print(f"{kind.capitalize()}s", style="bold underline")
            for entry in of_kind:
                _show(entry, registry.name_of(entry.component), explained=name is not None)
            out.print()
    for entry in entries:
        if registry.name_of(entry.component) != entry.component.name:
            complain(
                f"{entry.component.name!r} is offered twice. Write {entry.full_name!r}.",
                "Warning",
            )
    for failure in registry.failures:
        complain(failure, "Warning")


def _show(entry: Entry, name: str, *, explained: bool) -> None:
    def indented(text: str, style: str = "") -> None:
        out.print(
            textwrap.fill(text, out.width, initial_indent=" " * 6, subsequent_indent=" " * 6),
            style=style,
        )

    out.print(
        Text.assemble(
            "  ", (name, "bold cyan"), (f"  {entry.package} {entry.version}: {entry.plugin}", "dim")
        )
    )
    indented(summary_of(entry.component))
    fields = {field.alias or key: field for key, field in entry.component.model_fields.items()}
    if explained:
        for key, field in fields.items():
            default = (
                "required"
                if field.is_required()
                else f"default {field.get_default(call_default_factory=True)}"
            )
            indented(f"{key} ({default}): {' '.join((field.description or '').split())}")
    elif fields:
        indented(f"options: {', '.join(fields)}", "dim")


def schema() -> None:
    """Print the spec's JSON Schema, for completion in editors."""
    print(json.dumps(spec_schema(), indent=2))
