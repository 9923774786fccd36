"""Text exports whose header says, in its maker's own way, what each column is."""

import json
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ecgrepro.data.recordings.base import UNITS
from ecgrepro.data.recordings.timing import SECONDS_PER

BIOPAC_INTERVAL = re.compile(r"\s*(\d{1,9}(?:[.,]\d+)?) ?(m?sec|usec)/sample")
BIOPAC_CHANNELS = re.compile(r"\s*(\d{1,3}) channels?")
# From PLUX's data sheets: an ECG sensor's supply in mV, over its gain.
OPENSIGNALS_SPAN = {"bitalino": 3300 / 1100, "biosignalsplux": 3000 / 1019}


class Device(NamedTuple):
    rate: float
    names: list[str]
    units: list[float | None]  # mV a step
    not_leads: list[int]
    counter: int | None = None  # a column that counts samples, and so shows those that were lost
    period: float = float("inf")  # after which it starts again


def _from_biopacs_interval(lines: Sequence[str]) -> Sequence[str]:
    """A file name comes before it, and perhaps dates. Empty for any other file."""
    pairs = enumerate(pairwise(lines[:10]))
    return next(
        (lines[at:] for at, (one, then) in pairs if BIOPAC_INTERVAL.match(one) and BIOPAC_CHANNELS.match(then)), []
    )


def is_biopac(lines: Sequence[str]) -> bool:
    return bool(_from_biopacs_interval(lines))


def rows_that_are_not_samples(lines: Sequence[str], first: int) -> int:
    """AcqKnowledge puts each channel's number of samples under its name."""
    cells = re.split(r"[\t,; ]+", lines[first].strip("\t,; "))
    under_names = is_biopac(lines) and re.search(r"\bCH\d", lines[first - 1])
    return int(bool(under_names and all(re.fullmatch(r"[1-9]\d{2,}", cell) for cell in cells)))


def _biopac(preamble: Sequence[str], width: int) -> Device | None:
    """The interval, the number of channels, a name and a unit for each, and then the columns' titles."""
    interval, count = BIOPAC_INTERVAL.match(preamble[0]), BIOPAC_CHANNELS.match(preamble[1])
    assert interval and count
    seconds = float(interval[1].replace(",", ".")) * SECONDS_PER[interval[2].replace("usec", "us")]
    end = 2 + 2 * int(count[1])
    described = [line.strip('\t,;" ') for line in preamble[2:end]]
    titles = re.split(r"[\t,;]", next((line for line in preamble[end:] if "CH" in line), "")) + [""] * width
    columns = [at for at in range(width) if re.fullmatch(r"CH\d+", titles[at].strip())]
    if not seconds or not columns or 2 * len(columns) != len(described):
        return None
    names, units = [""] * width, list[float | None]([None] * width)
    for at, name, unit in zip(columns, described[::2], described[1::2], strict=True):
        names[at], units[at] = f"{re.sub(r'[()]', '', name)} ({titles[at].strip()})", UNITS.get(unit.lower())
    return Device(round(1 / seconds, 3), names, units, [at for at in range(width) if at not in columns])


def _opensignals(described: dict[str, Any], width: int) -> Device:
    """One entry a device, in order of position. Its last columns are its analogue channels."""
    names, units = list[str](), list[float | None]()
    for device in sorted(described.values(), key=lambda device: device.get("position", 0)):
        columns, sensors = list(map(str, device["column"])), list(map(str, device["sensor"]))
        bits = [*[None] * len(columns), *device.get("resolution", [])][-len(columns) :]
        span = OPENSIGNALS_SPAN.get(str(device.get("device")).partition("_")[0])
        for column, sensor, own in zip(columns, [""] * (len(columns) - len(sensors)) + sensors, bits, strict=True):
            is_ecg = sensor.upper().startswith("ECG")
            step = span / 2.0**own if span and own else None
            names.append(f"{'ECG' if is_ecg else sensor} ({column})" if sensor else column)
            units.append((1.0 if device.get("convertedValues") else step) if is_ecg else None)
    names, units = [*names, *[""] * width][:width], [*units, *[None] * width][:width]
    counters = [at for at, name in enumerate(names) if name == "nSeq"]
    period = 2**16 if str(device.get("device")).startswith("biosignalsplux") else 2**4
    return Device(float(device["sampling rate"]), names, units, counters, next(iter(counters), None), period)


def described_by(preamble: Sequence[str], width: int) -> Device | None:
    if is_biopac(preamble):
        return _biopac(_from_biopacs_interval(preamble), width)
    if len(preamble) > 1 and "OpenSignals" in preamble[0]:
        try:
            return _opensignals(json.loads(preamble[1].lstrip("# ")), width)
        except (ValueError, KeyError, TypeError, AttributeError, ArithmeticError, UnboundLocalError, RecursionError):
            return None  # it is then a table like any other
    return None
