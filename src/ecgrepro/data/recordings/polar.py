"""Decoding the Polar H10's ECG stream, following Polar's Measurement Data Specification."""

from collections.abc import Iterator

import numpy as np

SERVICE, CONTROL, DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in "012")
RATE = 130
ECG, RAW_FRAME, HEADER_BYTES = 0, 0, 10
# The command to start the ECG, with one sampling rate (130 Hz) and one resolution (14 bits).
START = bytes([2, ECG, 0, 1, RATE, 0, 1, 1, 14, 0])
RESPONSE = bytes([0xF0, 2, ECG])  # followed by a status byte
STARTED = (0, 6)  # success, or already streaming
REFUSALS = {1: "invalid command", 2: "invalid measurement", 3: "it has no ECG", 10: "the link's packets are too small"}
REFUSALS |= {12: "it is busy", 13: "it is in its charger"}
SLACK_SAMPLES = 3  # the strap's clock and its sampling drift apart a little
CLOCKS_AGREE_SECONDS = 60


class Frames:
    """A decoder for the strap's ECG frames.

    Each frame carries the time of its last sample, which shows how many samples were lost before the frame.
    """

    def __init__(self) -> None:
        self._stamp: float | None = None
        self._arrived = 0.0

    def _lost(self, stamp: float, arrived: float, count: int) -> int:
        """Return how many samples were lost between the previous frame and this one, which has `count` samples."""
        if self._stamp is None:
            return 0
        passed, waited = stamp - self._stamp, arrived - self._arrived
        # The strap's clock restarts when it loses power. The frames' arrival times are then the only guide.
        lost = round(RATE * (passed if 0 < passed < waited + CLOCKS_AGREE_SECONDS else waited)) - count
        return lost if lost > SLACK_SAMPLES else 0

    def read(self, frame: bytes, arrived: float) -> Iterator[np.ndarray]:
        """Yield NaN for any samples lost before this frame, and then the frame's samples in mV.

        A frame that is incomplete or is not raw ECG yields nothing, and so counts as lost.
        """
        body, stamp = frame[HEADER_BYTES:], int.from_bytes(frame[1:9], "little") / 1e9
        if not body or len(body) % 3 or (frame[0] & 0x3F, frame[9]) != (ECG, RAW_FRAME) or stamp == self._stamp:
            return
        lost = self._lost(stamp, arrived, len(body) // 3)
        self._stamp, self._arrived = stamp, arrived
        for at in range(0, lost, 60 * RATE):
            yield np.full(min(lost - at, 60 * RATE), np.nan)
        yield (
            np.array([int.from_bytes(body[at : at + 3], "little", signed=True) for at in range(0, len(body), 3)]) / 1000
        )
