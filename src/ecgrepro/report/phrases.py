"""Formatting of numbers and estimates for use in sentences. The templates use these functions as filters."""

from collections.abc import Iterable
from typing import Any

from ecgrepro.evaluation.intervals import Estimate

LARGE_POINTS = 5  # a change this large is called "uncertain", and never "no clear change", however wide its interval


def number(value: float | Estimate, digits: int = 1, sign: str = "") -> str:
    """Return a number with thousands separators and a true minus sign. `sign="+"` also marks positive numbers."""
    value = value.value if isinstance(value, Estimate) else value
    return f"{value:{sign}z,.{digits}f}".replace("-", "−")


def as_printed(value: float) -> str:
    """Return a published figure without trailing zeros."""
    return f"{value:g}".replace("-", "−")


def why_no_interval(estimate: Estimate) -> str:
    """Return the reason why an estimate has no interval if one patient dominates it, and otherwise ""."""
    if estimate.mostly_one_person in ("all", "this"):  # The rhythm study's shares have the one class `this`.
        return "mostly one person"
    return f"{estimate.mostly_one_person} is mostly one person" if estimate.mostly_one_person else ""


def _range(estimate: Estimate, digits: int = 1, sign: str = "") -> str:
    if not estimate.has_interval:
        return why_no_interval(estimate)
    return f"{number(estimate.low, digits, sign)} to {number(estimate.high, digits, sign)}"


def _bracketed(text: str) -> str:
    return f" ({text})" if text else ""


def with_interval(estimate: Estimate, digits: int = 1) -> str:
    """Return an estimate in the form "93.1 (90.2 to 95.4)"."""
    return number(estimate, digits) + _bracketed(_range(estimate, digits))


def percent(estimate: Estimate) -> str:
    """Return an estimate in the form "93.1% (90.2 to 95.4)"."""
    return f"{number(estimate)}%{_bracketed(_range(estimate))}"


def points(change: Estimate) -> str:
    """Return a difference in the form "+1.2 points (+0.4 to +2.0)"."""
    return f"{number(change, 1, '+')} points{_bracketed(_range(change, 1, '+'))}"


def change(change: Estimate) -> str:
    """Describe a difference in words. It is called a drop or a gain only if its interval excludes zero."""
    if change.high < 0:
        return f"a drop of {-change.value:.1f} points ({-change.high:.1f} to {-change.low:.1f})"
    if change.low > 0:
        return f"a gain of {change.value:.1f} points ({change.low:.1f} to {change.high:.1f})"
    if not change.has_interval:
        return f"a change of {points(change)}"
    kind = "an uncertain" if abs(change.value) >= LARGE_POINTS else "no clear"
    return f"{kind} change ({number(change, 1, '+')} points, {_range(change, 1, '+')})"


def listed(items: Iterable[Any], last: str = "and") -> str:
    """Join items in the form "a, b and c"."""
    *most, final = [str(item) for item in items] or [""]
    return f"{', '.join(most)} {last} {final}" if most else final


FILTERS = {one.__name__: one for one in (number, as_printed, with_interval, percent, points, change, listed)}
