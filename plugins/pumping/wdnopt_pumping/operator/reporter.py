"""The reporter `operator`."""

from pathlib import Path

from wdnopt_core import Reporter, Result

_PLANS = {"schedule", "triggers", "controls"}


class OperatorPage(Reporter):
    """Writes schedule.html for a pump schedule: one page to print, with the levels to expect."""

    name = "operator"
    since_api = 3
    by_default = True

    def write(self, result: Result, folder: Path) -> None:
        if result.solutions and _PLANS & result.best.details.tables.keys():
            from wdnopt_pumping.operator.page import render

            (folder / "schedule.html").write_text(render(result), "utf-8", errors="replace")
