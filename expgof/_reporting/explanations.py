"""The words for what an explanation cannot rule out."""

from typing import Any

from expgof._reporting.formatter import Formatter

OTHER_CYCLE = "other_cycle"


def about_untested(name: str, reason: str) -> str:
    """Return that a model fits better than the one that was named, but has no p-value."""
    return f"The model {name} has a better BIC, but could not be tested: {reason.rstrip('.')}."


def other_cycle(period: float, formatter: Formatter) -> str:
    """Return the name of the row for a cycle whose period was found in the data."""
    return f"{OTHER_CYCLE}({formatter.time(period, digits=4)})"


def lookalike_name(name: str) -> str:
    """Return a row such as "smooth", "log_linear+smooth" or "other_cycle(14 days)" in words."""
    base, _, part = name.partition("(")[0].rpartition("+")
    if part == OTHER_CYCLE:
        return (
            f"a {'further ' * bool(base)}cycle with a period of about {name.partition('(')[2][:-1]}"
        )
    return f"{'the cycles with ' * bool(base)}a rate that wanders or jumps between levels"


def lookalikes_of(model: dict[str, Any]) -> list[str]:
    """Return what makes logs so like a model's that no test here tells them apart."""
    # These give just such gaps, if the sizes of the batches are geometric.
    if model["kind"] == "renewal" and model["distributions"][0] == "exponential_mixture":
        return ["events that come in batches", "a rate that switches on and off"]
    if model["kind"] == "overdispersed" and model["by"] is None:
        return ["events that come in clusters within an interval"]
    if model["kind"] != "hawkes" or not model["decays"]:
        return []
    # Offspring that come within a mean gap of their parent look like a batch that is spread out.
    return ["events that come in batches"] if max(model["decays"]) > model["mean_rate"][0] else []
