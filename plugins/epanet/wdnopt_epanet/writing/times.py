"""Writing [TIMES]. What is replaced stays as a comment."""

import math

from wdnopt_core import DAY, HOUR, Edits, InputError, Network
from wdnopt_epanet.document import Document
from wdnopt_epanet.writing.tariff import pattern_step

_MOST_CARRIED = 60


def edit_times(document: Document, edits: Edits, network: Network) -> None:
    times, offset, step = network.times, edits.start_offset or 0, edits.hydraulic_step
    if min(edits.duration or 0, offset) < 0 or (step is not None and step < 1):
        raise InputError("a duration or a start must not be negative, and a step must be above 0.")
    pattern, start = pattern_step(edits.tariff, network), times.pattern_start + offset
    report = times.report_step
    # EPANET also ends a step at each report, and takes none longer than a pattern step.
    if step is not None and report % min(step, pattern):
        report = min(step, pattern)
    # With a pattern start, it no longer ends a step where the patterns change.
    if start and (offset or pattern != times.pattern_step or report != times.report_step):
        report = math.gcd(report, pattern, start)
    for key, seconds, own in (
        ("Duration", edits.duration, None),
        ("Hydraulic Timestep", step, None),
        ("Pattern Timestep", pattern, times.pattern_step),
        ("Pattern Start", start, times.pattern_start),
        ("Report Timestep", report, times.report_step),
        ("Start ClockTime", (times.clock_start + offset) % DAY, times.clock_start),
    ):
        if seconds is not None and seconds != own:
            set_time(document, key.split(), round(seconds))


def set_time(document: Document, key: list[str], seconds: int) -> None:
    for line, row in document.rows("TIMES"):
        words = zip(row, key, strict=False)
        # Only the steps and starts of patterns and reports differ in their second word.
        matches = [token.upper().startswith(word.upper()[:4]) for token, word in words]
        if matches[0] and (all(matches) or key[0] not in ("Pattern", "Report")):
            line.comment_out()
    # WNTR takes a bare 12:30 for half past midnight.
    is_noon = key[0] == "Start" and seconds // HOUR == 12
    document.append("TIMES", [[*key, _time(seconds), *["PM"] * is_noon]])


def _time(seconds: int) -> str:
    text = f"{seconds // HOUR}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return text.removesuffix(":00")


def control_time(time: float) -> str:
    """EPANET turns a control's time into hours and truncates it back, which can lose a second.

    WNTR refuses decimal hours on a clock. So such a time is spelt another way: 8:10 as 8:09:60.
    """
    seconds = round(time)
    hour, minute, second = seconds // HOUR, seconds // 60 % 60, seconds % 60
    for hours in range(hour, max(hour - _MOST_CARRIED, -1), -1):
        minutes = minute + 60 * (hour - hours)
        for own in range(minutes, max(minutes - _MOST_CARRIED, -1), -1):
            rest = second + 60 * (minutes - own)
            if int(HOUR * (hours + own / 60 + rest / HOUR)) == seconds:
                return f"{hours}:{own:02d}:{rest:02d}".removesuffix(":00")
    return _time(seconds + 1)
