"""Numbers as a sentence holds them. The templates have these as filters."""

from collections.abc import Iterable
from typing import Any

from ecgrepro.evaluation.intervals import Estimate

LARGE_POINTS = 5  # a change of this size must not read as none, however wide its interval


def number(value: float | Estimate, digits: int = 1, sign: str = "") -> str:
    value = value.value if isinstance(value, Estimate) else value
    return f"{value:{sign}z,.{digits}f}".replace("-", "−")


def as_printed(value: float) -> str:
    return f"{value:g}".replace("-", "−")


def why_no_interval(estimate: Estimate) -> str:
    if estimate.mostly_one_person in ("all", "this"):  # a share of cases has only the class `this`
        return "mostly one person"
    return f"{estimate.mostly_one_person} is mostly one person" if estimate.mostly_one_person else ""


def _range(estimate: Estimate, digits: int = 1, sign: str = "") -> str:
    if not estimate.has_interval:
        return why_no_interval(estimate)
    return f"{number(estimate.low, digits, sign)} to {number(estimate.high, digits, sign)}"


def _bracketed(text: str) -> str:
    return f" ({text})" if text else ""


def with_interval(estimate: Estimate, digits: int = 1) -> str:
    return number(estimate, digits) + _bracketed(_range(estimate, digits))


def percent(estimate: Estimate) -> str:
    return f"{number(estimate)}%{_bracketed(_range(estimate))}"


def points(change: Estimate) -> str:
    return f"{number(change, 1, '+')} points{_bracketed(_range(change, 1, '+'))}"


def change(change: Estimate) -> str:
    """Only an interval that leaves out zero is called a drop or a gain."""
    if change.high < 0:
        return f"a drop of {-change.value:.1f} points ({-change.high:.1f} to {-change.low:.1f})"
    if change.low > 0:
        return f"a gain of {change.value:.1f} points ({change.low:.1f} to {change.high:.1f})"
    if not change.has_interval:
        return f"a change of {points(change)}"
    kind = "an uncertain" if abs(change.value) >= LARGE_POINTS else "no clear"
    return f"{kind} change ({number(change, 1, '+')} points, {_range(change, 1, '+')})"


def listed(items: Iterable[Any], last: str = "and") -> str:
    *most, final = [str(item) for item in items] or [""]
    return f"{', '.join(most)} {last} {final}" if most else final


FILTERS = {one.__name__: one for one in (number, as_printed, with_interval, percent, points, change, listed)}
