"""The words for what an explanation cannot rule out."""

from typing import Any


def about_untested(name: str, reason: str) -> str:
    """Return that a model fits better than the one that was named, but has no p-value."""
    return f"The model {name} has a better BIC, but could not be tested: {reason.rstrip('.')}."


def wandering_name(name: str) -> str:
    """Return the row "smooth" in words, or one such as "log_linear+smooth"."""
    rate = "a rate that wanders at random or jumps between levels"
    return rate if name == "smooth" else f"the cycles with {rate}"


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
