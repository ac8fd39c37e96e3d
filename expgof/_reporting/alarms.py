"""The words for a monitor's alarms."""

import math
from typing import Any

from expgof._reporting.formatter import Formatter
from expgof._reporting.report import Report
from expgof._utils.text import counted

_MOST_LISTED = 10


def about_alarms(
    n_alarms: int,
    alarms: list[dict[str, Any]],
    n_gaps: int,
    run_length: float,
    silence: float,
    formatter: Formatter,
) -> Report:
    """Return how many alarms there were, against those of chance; and the alarms themselves."""
    found = counted(n_alarms, "alarm") if n_alarms else "No alarm"
    verdict = (
        f"{found} in {counted(n_gaps, 'gap')}; chance gives one in {run_length:,.0f} on average."
    )
    lines = list(map(alarm_line, alarms[-_MOST_LISTED:] if formatter.lines is None else alarms))
    if len(lines) < len(alarms):
        lines.append(f"Those are the last {len(lines)}; `alarms_` has all.")
    if math.isfinite(silence):
        lines.append(f"A silence of more than {formatter.time(silence)} now would raise an alarm.")
    return Report(verdict, lines)


def alarm_line(alarm: dict[str, Any]) -> str:
    """Return one alarm, with its group, line and time where it has them."""
    stream = "" if alarm["group"] is None else f" in {alarm['group']}"
    line = f" (line {alarm['line']})" if "line" in alarm else ""
    time = "" if alarm.get("time") is None else f", {Formatter().moment(alarm['time'])}"
    verb = "come" if alarm["kind"] in ("faster", "slower") else "are"
    return (
        f"Alarm{stream} at gap {alarm['gap']:,}{line}{time}: events {verb} {alarm['kind']} since "
        f"about gap {alarm['change_point']:,}."
    )
