from pathlib import Path

from wdnopt_core import Reporter, Result, summary


class MyReporterReporter(Reporter):
    """The run's summary, as a Markdown file."""

    name = "my_reporter"

    title: str = "Summary"
    """The page's heading."""

    def write(self, result: Result, folder: Path) -> None:
        points = "".join(f"- **{label}** {text}\n" for label, text in summary(result))
        (folder / "summary.md").write_text(f"# {self.title}\n\n{points}", "utf-8")
