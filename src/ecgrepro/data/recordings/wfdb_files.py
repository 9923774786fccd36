"""The reader for single-segment and multi-segment WFDB records."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import wfdb

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import read_text
from ecgrepro.data.recordings.base import MOST_VALUES, UNITS, Hints, Recording, check_size, read_via_temporary_copy
from ecgrepro.data.recordings.leads import Channels, choose_lead

MOST_HEADER_BYTES = 10_000_000
BITS = {"8": 8, "80": 8, "16": 16, "61": 16, "160": 16, "24": 24, "32": 32, "212": 12, "310": 32 / 3, "311": 32 / 3}
DIFFERENCE_FORMAT = "8"  # this format stores first differences, so a chunk cannot be read on its own
LEAST_SHARE_HELD = 0.01  # share of the header's length; a signal file with less does not belong to that header


@contextmanager
def _reading(header: Path) -> Iterator[None]:
    """Turn the errors that wfdb raises on a missing or damaged file into a `UserError`."""
    try:
        yield
    except FileNotFoundError as error:
        missing = Path(error.filename or "a segment").name
        raise UserError(f"{header} needs the file {missing}. Put it beside the header.") from error
    except (UserError, OSError):
        raise
    except Exception as error:
        # The wfdb package also raises plain `Exception`.
        raise UserError(
            f"{header} does not match its signal files, or is damaged ({error}). Copy the record again."
        ) from error


def _frames_held(folder: Path, fields: wfdb.Record, channel: int) -> int | None:
    """Return how many frames a channel's signal file holds, judging by its size, or None if it is compressed."""
    name, form = fields.file_name[channel], fields.fmt[channel]
    samples_per_frame = sum(
        count for count, file_name in zip(fields.samps_per_frame, fields.file_name, strict=True) if file_name == name
    )
    size = (folder / name).stat().st_size - (fields.byte_offset[channel] or 0)
    return int(max(0, size) * 8 / BITS[form] / samples_per_frame + 1e-6) if form in BITS else None


def _read_frames(header: Path, stem: Path, channel: int, start: int, end: int | None) -> np.ndarray | None:
    """Return every sample of one channel in frames `start` to `end`. By default wfdb would average each frame's."""
    with _reading(header):
        signals = wfdb.rdrecord(str(stem.absolute()), start, end, channels=[channel], smooth_frames=False).e_p_signal
    return None if signals is None else signals[0]


def _open_channel(header: Path, stem: Path, hints: Hints, channels: Channels, notes: list[str]) -> Recording:
    """Open the chosen channel of the record at `stem`. Error messages name `header`, which is the user's own file."""
    channel = channels.chosen
    fields = wfdb.rdheader(str(stem.absolute()), rd_segments=True)
    name = fields.sig_name[channel]
    segments = [one for one in getattr(fields, "segments", []) if one and name in one.sig_name]
    places = [(one, one.sig_name.index(name)) for one in segments] or [(fields, channel)]
    kinds = {(one.units[at].lower(), one.samps_per_frame[at]) for one, at in places}
    if len(kinds) > 1:
        raise UserError(f"{header} changes units or rate between segments. Classify the segments one by one.")
    (units, samples_per_frame), frames, whole = kinds.pop(), fields.sig_len, None
    check_size(header, frames * samples_per_frame, hints.rate or fields.fs * samples_per_frame)
    if any(one.fmt[at] == DIFFERENCE_FORMAT for one, at in places):
        if frames * fields.n_sig * samples_per_frame > MOST_VALUES:
            raise UserError(f"{header} is in format 8, with more than {MOST_VALUES:,} values. Convert it to format 16.")
        whole = _read_frames(header, stem, channel, 0, frames)
    else:
        # Reading the last frame shows at once whether the files are long enough.
        _read_frames(header, stem, channel, frames - 1, frames)

    def between(start: int, end: int) -> np.ndarray:
        if whole is not None:
            return whole[start:end]
        signal = _read_frames(header, stem, channel, start // samples_per_frame, -(-end // samples_per_frame))
        return np.full(end - start, np.nan) if signal is None else signal[start % samples_per_frame :][: end - start]

    return Recording(
        fields.fs * samples_per_frame, frames * samples_per_frame, UNITS.get(units), between, notes, channels
    )


def _open_single_segment(header: Path, lines: list[list[str]], hints: Hints, copy: Path) -> Recording:
    """Open a single-segment record through a simplified copy of its header.

    The copy is needed because wfdb rejects the PhysioNet Challenges' record names and dates, and any wrong length.
    """
    (_, count, rate, claimed, *_), signals = [*lines[0], *["250", "0"][len(lines[0]) - 2 :]], lines[1:]
    signals = signals[: int(count)]
    links = {name: f"signal{number}.dat" for number, name in enumerate(dict.fromkeys(line[0] for line in signals))}

    def write(frames: int) -> None:
        rows = [["copy", count, rate, str(frames)], *([links[line[0]], *line[1:]] for line in signals)]
        copy.write_text("".join(" ".join(row) + "\n" for row in rows), encoding="utf-8")

    write(int(claimed))
    fields = wfdb.rdheader(str(copy.with_suffix("")))
    channels, notes = choose_lead(header, [name or "" for name in fields.sig_name or []], hints.lead)
    channel = channels.chosen
    check_size(header, int(claimed), hints.rate or fields.fs * fields.samps_per_frame[channel])
    source = header.parent / signals[channel][0]
    if source.parent != header.parent or not source.is_file():
        raise UserError(f"{header} needs the signal file {source.name}. Put it beside the header.")
    copy.with_name(links[signals[channel][0]]).symlink_to(source.absolute())
    held, frames = _frames_held(copy.parent, fields, channel), int(claimed)
    if held is not None and held < max(1, LEAST_SHARE_HELD * frames):
        raise ValueError(f"it claims {frames:,} samples, and {source.name} holds {held:,}")
    if held is not None and not 0 < frames <= held:
        notes.append(f"its header gives {f'{frames:,} samples' if frames else 'no length'}; {held:,} were read")
        write(held)
    return _open_channel(header, copy.with_suffix(""), hints, channels, notes)


def read(header: Path, hints: Hints) -> Recording:
    """Open one lead of the WFDB record that has this header."""
    with _reading(header):
        if header.stat().st_size > MOST_HEADER_BYTES:
            raise ValueError("it is far too large for a header")
        # wfdb drops what is not ASCII, which would turn µV into V.
        content = re.sub("[µμ\ufffd]V", "uV", read_text(header))
        lines = [line.split() for line in content.splitlines() if line.strip() and not line.lstrip().startswith("#")]
        if "/" not in lines[0][0]:
            return read_via_temporary_copy(
                header, ".hea", lambda copy: _open_single_segment(header, lines, hints, copy)
            )
        fields = wfdb.rdheader(str(header.absolute().with_suffix("")), rd_segments=True)
        if not fields.sig_len:
            raise UserError(f"{header} gives no total length. Add the sum of its segments' to its first line.")
        channels, notes = choose_lead(header, [name or "" for name in fields.sig_name], hints.lead)
        return _open_channel(header, header.with_suffix(""), hints, channels, notes)
