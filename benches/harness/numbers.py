"""Averaging and printing of measured figures. NaN, for "not measured", carries through."""

import math
from collections.abc import Iterable


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) if value else -math.inf for value in values]
    return math.exp(sum(logs) / len(logs)) if logs else math.nan


def number(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def ratio(value: float) -> str:
    """Two digits, which is all that a ratio of times can bear."""
    return number(value) if math.isnan(value) or value >= 10 else f"{value:#.2g}".rstrip(".")


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
