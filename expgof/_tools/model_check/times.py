"""Times in words. Durations are held in seconds, and shown in a unit that suits them."""

from expgof._reporting.formatter import Formatter


def time_words(time: float, has_durations: bool) -> str:
    """Return a duration with its unit, or a bare number to four digits."""
    if has_durations:
        return Formatter(unit="seconds").time(time)
    return f"{float(f'{time:.4g}'):.15g}"


def moment_words(time: float, has_durations: bool) -> str:
    """Return a time as it reads after "by" or "up to"."""
    return ("" if has_durations else "time ") + time_words(time, has_durations)
