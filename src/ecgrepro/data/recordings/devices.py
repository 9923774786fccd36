"""Parsers for the headers of BIOPAC and OpenSignals text exports, which say what each column holds."""

import json
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ecgrepro.data.recordings.base import UNITS
from ecgrepro.data.recordings.timing import SECONDS_PER

BIOPAC_INTERVAL = re.compile(r"\s*(\d{1,9}(?:[.,]\d+)?) ?(m?sec|usec)/sample")
BIOPAC_CHANNELS = re.compile(r"\s*(\d{1,3}) channels?")
# An ECG sensor's supply voltage in mV divided by its gain, from PLUX's data sheets.
OPENSIGNALS_SPAN = {"bitalino": 3300 / 1100, "biosignalsplux": 3000 / 1019}


class Device(NamedTuple):
    """What a device's header says about the sampling rate and the columns."""

    rate: float
    names: list[str]
    units: list[float | None]  # mV per ADC step, for each column
    not_leads: list[int]
    counter: int | None = None  # the column that counts samples, and so reveals lost ones
    period: float = float("inf")  # the count at which the counter wraps round to zero


def _biopac_header(lines: Sequence[str]) -> Sequence[str]:
    """Return the lines from BIOPAC's sample-interval line onwards, or no lines if this is not a BIOPAC export.

    A file name, and perhaps dates, come before that line.
    """
    pairs = enumerate(pairwise(lines[:10]))
    return next(
        (lines[at:] for at, (one, then) in pairs if BIOPAC_INTERVAL.match(one) and BIOPAC_CHANNELS.match(then)), []
    )


def is_biopac(lines: Sequence[str]) -> bool:
    return bool(_biopac_header(lines))


def count_non_sample_rows(lines: Sequence[str], first: int) -> int:
    """Return 1 if line `first` is the row of sample counts that AcqKnowledge puts under the channel names, or 0."""
    cells = re.split(r"[\t,; ]+", lines[first].strip("\t,; "))
    under_names = is_biopac(lines) and re.search(r"\bCH\d", lines[first - 1])
    return int(bool(under_names and all(re.fullmatch(r"[1-9]\d{2,}", cell) for cell in cells)))


def _parse_biopac(preamble: Sequence[str], width: int) -> Device | None:
    """Parse a BIOPAC header, or return None if it is inconsistent.

    The header gives the sample interval, the number of channels, each channel's name and unit, and the column titles.
    """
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


def _parse_opensignals(header: dict[str, Any], width: int) -> Device:
    """Parse the JSON header of an OpenSignals export.

    The header has one entry for each device. The devices' columns follow in order of their `position`, and the last
    columns of each device are its analogue channels.
    """
    names, units = list[str](), list[float | None]()
    for device in sorted(header.values(), key=lambda device: device.get("position", 0)):
        columns, sensors = list(map(str, device["column"])), list(map(str, device["sensor"]))
        bits = [*[None] * len(columns), *device.get("resolution", [])][-len(columns) :]
        span = OPENSIGNALS_SPAN.get(str(device.get("device")).partition("_")[0])
        for column, sensor, resolution in zip(
            columns, [""] * (len(columns) - len(sensors)) + sensors, bits, strict=True
        ):
            is_ecg = sensor.upper().startswith("ECG")
            step = span / 2.0**resolution if span and resolution else None
            names.append(f"{'ECG' if is_ecg else sensor} ({column})" if sensor else column)
            units.append((1.0 if device.get("convertedValues") else step) if is_ecg else None)
    names, units = [*names, *[""] * width][:width], [*units, *[None] * width][:width]
    counters = [at for at, name in enumerate(names) if name == "nSeq"]
    period = 2**16 if str(device.get("device")).startswith("biosignalsplux") else 2**4
    return Device(float(device["sampling rate"]), names, units, counters, next(iter(counters), None), period)


def parse_device_header(preamble: Sequence[str], width: int) -> Device | None:
    """Return what a BIOPAC or OpenSignals header says about the `width` columns, or None for any other file."""
    if is_biopac(preamble):
        return _parse_biopac(_biopac_header(preamble), width)
    if len(preamble) > 1 and "OpenSignals" in preamble[0]:
        try:
            return _parse_opensignals(json.loads(preamble[1].lstrip("# ")), width)
        except (ValueError, KeyError, TypeError, AttributeError, ArithmeticError, UnboundLocalError, RecursionError):
            # The file is then read like any other table.
            return None
    return None
