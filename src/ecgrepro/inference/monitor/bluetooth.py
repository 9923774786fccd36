"""A Polar H10 chest strap as a live source, read through bleak. It has been tested only on a simulated strap."""

import asyncio
import queue
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from bleak import BleakClient, BleakScanner
from bleak.exc import BleakError

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import polar
from ecgrepro.inference.monitor.live import STALLED_AFTER_SECONDS

DEVICE_NAME = "polar h10"
SEARCH_SECONDS, RESPONSE_SECONDS, SILENCE_SECONDS, RETRY_SECONDS = 20, 10, 10, 1
PAIRING_SECONDS = 60
# This matches the wording that BlueZ, Windows and macOS give to the ATT errors 0x05, 0x08 and 0x0f.
NEEDS_PAIRING = re.compile(r"(?i)authenticat|authori[sz]|encryption|not paired|ATT error: 0x0[58f]")
MAX_QUEUED_FRAMES = 1000
LINK_ERRORS = (BleakError, OSError, TimeoutError, EOFError)


class _StrapConnection:
    """A connection to the strap, which reconnects whenever the strap disconnects or stops sending."""

    def __init__(self, wanted: str, say: Callable[[str], None]) -> None:
        self._wanted, self._say, self._has_streamed, self._last_frame_at = wanted.lower(), say, False, 0.0
        self.arrivals: queue.Queue[tuple[bytes, float] | Exception] = queue.Queue()
        self.closing = threading.Event()
        self._responses: asyncio.Queue[bytearray] = asyncio.Queue()
        self._subscribed: set[str] = set()

    def _is_wanted(self, device: Any, advertisement: Any) -> bool:
        name = (advertisement.local_name or device.name or "").lower()
        return device.address.lower() == self._wanted or (name.startswith(DEVICE_NAME) and name.endswith(self._wanted))

    def _on_response(self, _: Any, answer: bytearray) -> None:
        self._responses.put_nowait(answer)

    def _on_frame(self, _: Any, frame: bytearray) -> None:
        self._last_frame_at = time.monotonic()
        if self.arrivals.qsize() < MAX_QUEUED_FRAMES:  # a dropped frame shows as a gap
            self.arrivals.put((bytes(frame), self._last_frame_at))

    async def _start(self, client: BleakClient, name: str) -> None:
        """Subscribe to the strap's notifications, and ask it to start sending its ECG."""
        for characteristic, receive in ((polar.CONTROL, self._on_response), (polar.DATA, self._on_frame)):
            # A retry after pairing must not repeat a subscription that already succeeded.
            if characteristic not in self._subscribed:
                await client.start_notify(characteristic, receive)
                self._subscribed.add(characteristic)
        await client.write_gatt_char(polar.CONTROL, polar.START, response=True)
        while not ((answer := await self._responses.get()).startswith(polar.RESPONSE) and len(answer) > 3):
            pass
        if answer[3] not in polar.STARTED:
            raise BleakError(f"{name} refused to send its ECG: {polar.REFUSALS.get(answer[3], f'error {answer[3]}')}")

    async def _pair(self, client: BleakClient, name: str) -> None:
        """Pair with the strap and start again. Recent firmware is reported to send its ECG only once paired."""
        self._say(f"{name} asks to be paired. Accept the request, if your computer shows one.")
        try:
            await asyncio.wait_for(client.pair(), PAIRING_SECONDS)
            await asyncio.wait_for(self._start(client, name), RESPONSE_SECONDS)
        except (*LINK_ERRORS, NotImplementedError) as error:  # macOS pairs automatically, and has no call for it
            raise UserError(
                f"{name} sends its ECG only once paired, and pairing failed ({str(error) or 'no answer'}). Pair it in "
                f"your Bluetooth settings, or on Linux with `bluetoothctl pair {client.address}`, and run again."
            ) from error

    async def _stream(self) -> None:
        """Find the strap, connect, and receive frames until the connection is lost or closed."""
        device = await BleakScanner.find_device_by_filter(self._is_wanted, SEARCH_SECONDS)
        if device is None:
            raise BleakError(f"none was found in {SEARCH_SECONDS:g} s")
        name = "".join(filter(str.isprintable, device.name or device.address))
        self._responses = asyncio.Queue()
        self._subscribed.clear()
        async with BleakClient(device) as client:
            try:
                await asyncio.wait_for(self._start(client, name), RESPONSE_SECONDS)
            except BleakError as error:
                if not NEEDS_PAIRING.search(str(error)):
                    raise
                await self._pair(client, name)
            # Reconnect only to this address from now on, and never to somebody else's strap.
            self._wanted, self._has_streamed, self._last_frame_at = device.address.lower(), True, time.monotonic()
            self._say(f"Connected to {name}.")
            while client.is_connected and time.monotonic() - self._last_frame_at < SILENCE_SECONDS:
                if self.closing.is_set():
                    return
                await asyncio.sleep(0.1)
        self._say(f"Lost {name}. Trying to connect again.")

    async def _keep_connected(self) -> None:
        """Stream until closed, reconnecting after errors. Raise `UserError` if the first connection fails."""
        while not self.closing.is_set():
            try:
                await self._stream()
            except LINK_ERRORS as error:
                if not self._has_streamed:
                    raise UserError(
                        f"Could not read a Polar H10 over Bluetooth ({str(error) or 'it did not answer'}). Turn "
                        "Bluetooth on, wear the strap with wet electrodes, and close any app that uses it."
                    ) from error
            await asyncio.sleep(RETRY_SECONDS * (not self.closing.is_set()))

    def run(self) -> None:
        """Run the connection in the calling thread, and put any exception on `arrivals`."""
        try:
            asyncio.run(self._keep_connected())
        except Exception as error:  # `from_polar` raises it again in the main thread
            self.arrivals.put(error)


def from_polar(wanted: str, running: threading.Event, say: Callable[[str], None]) -> Iterator[np.ndarray | None]:
    """Yield chunks of samples from a Polar H10, or None while it has stalled.

    `wanted` is the ID printed on the strap, its address, or an empty string for the first strap found. As in
    `from_pipe`, samples are reported as missing while the monitor is stopped.
    """
    connection, frames = _StrapConnection(wanted, say), polar.Frames()
    (thread := threading.Thread(target=connection.run, daemon=True)).start()
    say("Looking for a Polar H10.")
    try:
        while True:
            arrival = None
            with suppress(queue.Empty):
                arrival = connection.arrivals.get(timeout=STALLED_AFTER_SECONDS)
            if isinstance(arrival, Exception):
                raise arrival
            if arrival is None:
                yield None
                continue
            for samples in frames.read(*arrival):
                yield samples if running.is_set() else np.full(len(samples), np.nan)
    finally:
        connection.closing.set()
        # Wait for the disconnection, because a strap that is left streaming drains its battery.
        thread.join(2)
