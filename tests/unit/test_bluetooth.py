"""The Polar H10 source: bleak itself, on a virtual radio link to a simulated strap. No real adapter is touched."""

import asyncio
import threading
from itertools import islice

import bleak
import numpy as np
import pytest
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakDBusError
from bumble import gatt
from bumble.controller import Controller
from bumble.core import AdvertisingData
from bumble.device import Device, Peer
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink
from hypothesis import given
from hypothesis import strategies as st

from ecgrepro.cli import main
from ecgrepro.data.recordings import polar
from ecgrepro.data.simulation import heart
from ecgrepro.inference.monitor import bluetooth

MICROVOLTS = np.round(
    1000 * heart.simulate_ecg("healthy", 130, 30, 1, *np.random.default_rng(1).spawn(2))[0][:, 0]
).astype(int)
PACKETS, LOST, DROPS_AT, RESUMES_AT = len(MICROVOLTS) // 73, 10, 20, 25
SERVICE = "FB005C80-02E7-F387-1CAD-8ACD2D8DF0C8"


def frame(number, clock=599616000000000000):
    stamp = clock + round((73 * number + 72) * 1e9 / 130)
    samples = b"".join(int(value).to_bytes(3, "little", signed=True) for value in MICROVOLTS[73 * number :][:73])
    return b"\0" + stamp.to_bytes(8, "little") + b"\0" + samples


class Air:
    """A strap that loses one packet and later the connection, and a computer's radio."""

    status, name = 0, "Polar H10 0A1B2C3D"
    needs_pairing, can_pair = False, True

    def __init__(self):
        self.radio, self.commands, self.tasks = None, [], []

    async def switch_on(self):
        if self.radio:
            return
        link, devices = LocalLink(), []
        for name, address in ((self.name, "F0:F1:F2:F3:F4:F5"), ("computer", "F0:F1:F2:F3:F4:F6")):
            controller = Controller(name, link=link, public_address=address)
            devices.append(Device(name, Address(address), host=Host(controller, AsyncPipeSink(controller))))
        self.strap, self.radio = devices
        kinds, open_to_all = gatt.Characteristic.Properties, "READABLE,WRITEABLE"
        written = gatt.CharacteristicValue(
            write=lambda *command: self.tasks.append(asyncio.create_task(self.obey(*command)))
        )
        self.control = gatt.Characteristic(
            SERVICE.replace("80", "81", 1), kinds.WRITE | kinds.INDICATE, open_to_all, written
        )
        self.data = gatt.Characteristic(SERVICE.replace("80", "82", 1), kinds.NOTIFY, open_to_all, b"")
        self.strap.add_service(gatt.Service(SERVICE, [self.control, self.data]))
        for device in devices:
            await device.power_on()
        called = bytes(AdvertisingData([(AdvertisingData.COMPLETE_LOCAL_NAME, self.name.encode())]))
        await self.strap.start_advertising(
            advertising_data=called, auto_restart=True, advertising_interval_min=20, advertising_interval_max=20
        )

    async def obey(self, connection, command):
        self.commands.append(bytes(command).hex(" "))
        await self.strap.indicate_subscribers(self.control, bytes([0xF0, 2, 0, self.status, 0]))
        first = len(self.commands) == 1
        for number in () if self.status else range(DROPS_AT) if first else range(RESUMES_AT, PACKETS):
            if number != LOST:
                await self.strap.notify_subscribers(self.data, frame(number))
            await asyncio.sleep(0.005)
        if first and not self.status:
            await connection.disconnect()


@pytest.fixture
def air(monkeypatch, tmp_path):
    air = Air()

    class Scanner(BaseBleakScanner):
        def __init__(self, callback, services, *_, **__):
            super().__init__(callback, services)

        def heard(self, advertisement):
            name, address = advertisement.data.get(AdvertisingData.COMPLETE_LOCAL_NAME), str(advertisement.address)
            data = AdvertisementData(name, {}, {}, [], None, -50, ())
            self.call_detection_callbacks(self.create_or_update_device(address, address, name, None, data), data)

        async def start(self):
            await air.switch_on()
            air.radio.on("advertisement", self.heard)
            await air.radio.start_scanning(active=False)

        async def stop(self):
            air.radio.remove_listener("advertisement", self.heard)
            await air.radio.stop_scanning()

    class Client(BaseBleakClient):
        is_connected, mtu_size = False, 232

        async def connect(self, pair, **_):
            self.connection = await air.radio.connect(self.address)
            self.connection.on("disconnection", lambda _: setattr(self, "is_connected", False))
            peer, self.services, self.is_connected = Peer(self.connection), BleakGATTServiceCollection(), True
            await peer.request_mtu(self.mtu_size)
            for found in await peer.discover_service(SERVICE):
                self.services.add_service(service := BleakGATTService(found, found.handle, SERVICE.lower()))
                for one in await found.discover_characteristics():
                    uuid = str(one.uuid).lower()
                    self.services.add_characteristic(BleakGATTCharacteristic(one, one.handle, uuid, [], int, service))

        async def disconnect(self):
            if self.is_connected:
                await self.connection.disconnect()

        async def write_gatt_char(self, characteristic, data, response):
            if air.needs_pairing:
                raise BleakDBusError("org.bluez.Error.Failed", ["Operation failed with ATT error: 0x05"])
            await characteristic.obj.write_value(bytes(data), with_response=response)

        async def start_notify(self, characteristic, callback, **_):
            await characteristic.obj.subscribe(lambda value: callback(bytearray(value)))

        async def pair(self):
            if not air.can_pair:
                raise BleakDBusError("org.bluez.Error.AuthenticationFailed", [])
            air.needs_pairing = False

        unpair = read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = stop_notify = None

    monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", lambda: (Scanner, "virtual"))
    monkeypatch.setattr(bleak, "get_platform_client_backend_type", lambda: (Client, "virtual"))
    monkeypatch.setattr(bluetooth, "RETRY_SECONDS", 0.05)
    monkeypatch.chdir(tmp_path)
    return air


def until_the_last_packet(pieces):
    received = 0
    for piece in islice(pieces, 100):
        yield piece
        if (received := received + (0 if piece is None else len(piece))) >= 73 * PACKETS:
            break
    pieces.close()


def test_lost_packets_and_a_lost_connection_are_gaps(air):
    (running := threading.Event()).set()
    said = []
    pieces = until_the_last_packet(bluetooth.from_polar("0a1b2c3d", running, said.append))
    expected = MICROVOLTS[: 73 * PACKETS].reshape(-1, 73) / 1000
    expected[[LOST, *range(DROPS_AT, RESUMES_AT)]] = np.nan
    np.testing.assert_array_equal(np.concatenate([one for one in pieces if one is not None]), expected.ravel())
    assert air.commands == ["02 00 00 01 82 00 01 01 0e 00"] * 2
    assert [line.split()[0] for line in said] == ["Looking", "Connected", "Lost", "Connected"]


def test_the_monitor_classifies_it(air, monkeypatch, capsys):
    source = bluetooth.from_polar
    monkeypatch.setattr(bluetooth, "from_polar", lambda *given: until_the_last_packet(source(*given)))
    assert main(["monitor", "--polar"]) == 0
    rows = [line.split(",")[:2] for line in capsys.readouterr().out.splitlines()[1:]]
    assert {label for _, label in rows} == {"N", "unreadable"}
    assert {5, 6, 11, 12, 13} <= {float(time) for time, label in rows if label == "unreadable"}


@pytest.mark.parametrize(
    ("status", "wanted", "message"), [(13, [], "in its charger"), (0, ["FFFFFFFF"], "none was found")]
)
def test_a_strap_that_refuses_or_is_not_there_is_explained(air, monkeypatch, capsys, status, wanted, message):
    air.status = status
    monkeypatch.setattr(bluetooth, "SEARCH_SECONDS", 1 if wanted else 20)
    assert main(["monitor", "--polar", *wanted]) == 1
    assert message in capsys.readouterr().err


def test_a_strap_that_wants_pairing_is_paired(air):
    air.needs_pairing = True
    (running := threading.Event()).set()
    pieces = bluetooth.from_polar("", running, lambda _: None)
    np.testing.assert_array_equal(next(one for one in islice(pieces, 20) if one is not None), MICROVOLTS[:73] / 1000)
    pieces.close()


def test_pairing_that_fails_says_how_to_do_it(air, capsys):
    air.needs_pairing, air.can_pair = True, False
    assert main(["monitor", "--polar"]) == 1
    assert "bluetoothctl pair F0:F1" in capsys.readouterr().err


def test_when_the_straps_clock_starts_again_the_gap_is_timed_by_ours():
    frames = polar.Frames()
    list(frames.read(frame(5, clock=7 * 10**17), arrived=100))
    gap, samples = frames.read(frame(0), arrived=110)
    assert (np.isnan(gap).sum(), len(samples)) == (1300 - 73, 73)


@given(st.lists(st.binary(max_size=40).map(lambda rest: b"\0" + rest[:8] + b"\0" + rest[8:]), max_size=5))
def test_any_frames_give_a_bounded_number_of_samples(stream):
    frames = polar.Frames()
    assert sum(len(piece) for one in stream for piece in frames.read(one, 0)) < 5 * 62 * 130
