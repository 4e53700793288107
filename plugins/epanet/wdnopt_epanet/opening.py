"""Opening the user's file in the engine, with errors that point at their lines."""

import re
from contextlib import closing, suppress
from functools import cache, lru_cache
from pathlib import Path

from wdnopt_core import FOOT, InputError, Source, scratch_folder
from wdnopt_epanet import codes
from wdnopt_epanet.codes import LinkValue, NodeValue
from wdnopt_epanet.document import Document
from wdnopt_epanet.engine_text import engine_text
from wdnopt_epanet.toolkit import Project, ToolkitError

_MOST_ERRORS = 5
_PROBE = (
    b"""[JUNCTIONS]\nj 0 10\n[RESERVOIRS]\nr 0\n[PUMPS]\np r j POWER 1\n[OPTIONS]\nUNITS LPS\n"""
)
_PROBE_LIFT = 8.814 / 0.7457 / (10 / 28.317) * FOOT
"""What 1 kW does to 10 L/s, by EPANET's own constants: 10.2 m."""

cleaned = lru_cache(maxsize=4)(engine_text)


def open_project(
    source: Source, *, for_hydraulics: bool = False, report: Path | None = None
) -> Project:
    """With `for_hydraulics`, pump power is corrected and EPANET's checks of the network are run."""
    text = cleaned(source)
    try:
        project = Project(text.data, report)
        if for_hydraulics:
            _correct_pump_power(project)
            project.call("openH")
    except ToolkitError as error:
        raise _explained(error, source) from None
    return project


def is_metric(project: Project) -> bool:
    return project.integer("getflowunits") >= list(codes.FLOW_UNITS).index("L/s")


@cache
def metric_power() -> tuple[float, float]:
    """What the engine reports for a pump of 1 kW, and how many kW that pump then delivers.

    EPANET 2.3 converts kilowatts twice and delivers 1.341. Measuring also suits a fixed engine.
    """
    project = Project(_PROBE)
    reported = project.number("getlinkvalue", 1, LinkValue.PUMP_POWER)
    project.call("openH")
    project.call("initH", codes.FRESH_FLOWS)
    project.get("runH", gives="long")
    delivered = project.number("getnodevalue", 1, NodeValue.HEAD) / _PROBE_LIFT
    project.close()
    return reported, delivered


def _correct_pump_power(project: Project) -> None:
    powers = project.link_values(LinkValue.PUMP_POWER)
    if not powers.any() or not is_metric(project):
        return
    _, delivered = metric_power()
    if abs(delivered - 1) > 0.01:
        for link in powers.nonzero()[0].tolist():
            project.call("setlinkvalue", link + 1, LinkValue.PUMP_POWER, powers[link] / delivered)


def _explained(error: ToolkitError, source: Source) -> InputError:
    """EPANET gives details only in its report, so the file is opened again with one."""
    text = engine_text(source, numbered=True)
    with scratch_folder() as folder:
        report = folder / "report.txt"
        with suppress(ToolkitError), closing(Project(text.data, report)) as project:
            project.call("openH")
        details = text.decode(report.read_bytes()) if report.exists() else ""
    details = details.encode("utf-8", "replace").decode()

    user_lines = {
        line.number: line.text for s in Document(source.data).sections for line in s.lines
    }
    found = re.findall(r"Error (\d+): ([^\n]*)(?:\n(?![^\n]*Error \d)[^\n]*;(\d+))?", details)
    specific = [each for each in found if int(each[0]) != error.code or each[2]] or found
    faults = []
    for code, message, number in dict.fromkeys(specific):
        words = f"{' '.join(message.split()).rstrip(':.')} (EPANET error {code})"
        shown = " ".join(user_lines.get(int(number or 0), "").split())
        faults.append(
            (
                int(number or 0) or None,
                f"{words}. Fix this line:\n    {shown}" if shown else f"{words}.",
            )
        )
    if not faults:
        return InputError(f"EPANET refuses it: {error}.", file=source.name)
    rest = [f"line {line}: {words}" if line else words for line, words in faults[1:_MOST_ERRORS]]
    if len(faults) > _MOST_ERRORS:
        rest.append(f"and {len(faults) - _MOST_ERRORS:,} more")
    return InputError("\n".join([faults[0][1], *rest]), file=source.name, line=faults[0][0])
