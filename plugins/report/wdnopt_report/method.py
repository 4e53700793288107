"""How a result was made: enough for a reader to judge it, and to repeat it."""

import re
from typing import Any

from wdnopt_core import Result
from wdnopt_report.answer import Fact
from wdnopt_report.wording import counted, file_name, heading

_NOT_THE_STUDY = {"version", "network", "seed", "solver", "evaluator", "reporters", "workers"}
_MOST_LISTED = 8
_LONGEST_LINE = 100
_MAIN_SOFTWARE = re.compile("wdnopt|epanet")
_PATH = re.compile(r"([/~]|[A-Za-z]:[\\/]|\\\\|\.\.[\\/]).*\.\w+")


def study_facts(result: Result) -> list[Fact]:
    facts = []
    if (network := result.network) is not None:
        links = len(network.link_ids) - len(network.added_links)
        size = f"{counted(len(network.node_ids), 'node')}, {counted(links, 'link')}"
        facts.append(Fact("Network", f"{file_name(network.name)}: {size}"))
    for key, value in result.spec.items():
        entries = value if isinstance(value, list) else [value]
        if key not in _NOT_THE_STUDY and (text := "\n".join(map(_lines, entries))):
            facts.append(Fact(heading(key), text))
    if result.solver is not None:
        engine = f" on {result.evaluator}" if result.evaluator else ""
        effort = f"{counted(result.evaluations, 'evaluation')} in {result.seconds:,.1f} s"
        facts.append(Fact("Search", f"{result.solver}{engine}: {effort}, seed {result.seed}"))
    if result.hypervolume is not None:
        facts.append(Fact("Hypervolume", f"{result.hypervolume:.4f}, scaled to the front's range"))
    if result.versions:
        main = [f"{name} {v}" for name, v in result.versions.items() if _MAIN_SOFTWARE.search(name)]
        facts.append(Fact("Software", f"{', '.join(main)}; result.json lists every package"))
    return facts


def _lines(value: Any) -> str:
    """On one line if it fits, and else an option a line."""
    text = _brief(value)
    if len(text) <= _LONGEST_LINE or not isinstance(value, dict):
        return text
    return "\n\N{EM SPACE}".join(filter(None, (_brief({key: value[key]}) for key in value)))


def _nested(value: Any) -> str:
    text = _brief(value)
    return f"({text})" if text and isinstance(value, dict) and "type" not in value else text


def _brief(value: Any) -> str:
    """A part of the spec on one line, with long lists counted and empty options left out."""
    if isinstance(value, dict):
        texts = {key: _nested(each) for key, each in value.items()}
        name = texts.pop("type", "")
        options = ", ".join(f"{key}: {text}" for key, text in texts.items() if text)
        return f"{name} ({options})" if name and options else name or options
    if isinstance(value, list):
        if len(value) > _MOST_LISTED:
            return f"{len(value):,} entries"
        separator = "; " if any(isinstance(each, dict) for each in value) else ", "
        return f"[{separator.join(map(_brief, value))}]" if value else ""
    if isinstance(value, bool) or value is None:
        return "yes" if value else ""
    if isinstance(value, str):
        return file_name(value) if _PATH.fullmatch(value) else value
    return f"{value:,.12g}"
