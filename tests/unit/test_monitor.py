"""The monitor as a process: piped, replayed, and in a real browser."""

import http.client
import json
import socket
import struct
import subprocess
import sys
import time
from collections import deque
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
import requests
import wfdb
from selenium.webdriver.support.ui import WebDriverWait

from ecgrepro.cli import main
from ecgrepro.data.simulation import heart
from ecgrepro.inference.model import Model
from ecgrepro.inference.monitor import web
from ecgrepro.inference.monitor.live import Monitor

ECG = heart.simulate_ecg("arrhythmia", 250, 120, 1, *np.random.default_rng(1).spawn(2))[0][:, 0].round(3)
LINES = [f"{value}\n" for value in ECG]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ecg.txt").write_text("".join(LINES))


@contextmanager
def monitor(*arguments):
    command = [Path(sys.executable).with_name("ecgrepro"), "monitor", "--fs", "250", *arguments]
    with subprocess.Popen(
        command, text=True, **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, words):
    return next(line for line in process.stderr if words in line)


def predicted(capsys, *arguments):
    main(["predict", "ecg.txt", "--fs", "250", *arguments])
    return capsys.readouterr().out


def test_a_replay_prints_what_predict_prints(capsys):
    options = ("--model", "arrhythmia", "--units", "mV")
    with monitor("ecg.txt", "--speed", "200", *options) as process:
        assert process.communicate()[0] == predicted(capsys, *options)


def test_a_pipe_that_stalls_is_shown_and_its_events_are_saved(capsys):
    with monitor("-") as process:
        process.stdin.write("".join(LINES[:5000]) + LINES[5000][:2])
        process.stdin.flush()
        wait_for(process, "stalled")
        output = process.communicate(LINES[5000][2:] + "".join(LINES[5001:]))[0]
    assert output == predicted(capsys)
    events = [json.loads(line) for line in Path("events.jsonl").read_text().splitlines()]
    abnormal = [float(row[0]) for line in output.splitlines()[1:] if (row := line.split(","))[1] in "SVFQ"]
    assert [event["time_s"] for event in events if event["label"] in "SVFQ"] == abnormal != []
    start = round(250 * events[-2]["trace_start_s"])
    assert events[-2]["trace"] == ECG[start : start + 750].tolist()


def held_bytes(thing):
    if isinstance(thing, np.ndarray):
        return thing.nbytes
    if isinstance(thing, list | tuple | deque):
        return sum(8 + held_bytes(item) for item in thing)
    return (
        held_bytes(list(vars(thing).values()))
        if hasattr(thing, "__dict__") and "ecgrepro" in type(thing).__module__
        else 0
    )


def test_what_it_holds_does_not_grow():
    live, sizes = Monitor(Model.find("rhythm"), 250, Path("events.jsonl"), ["V"]), []
    for _ in range(12):
        live.feed(ECG)
        sizes.append(held_bytes(live))
    assert sizes[-1] < 1.02 * sizes[5]


def test_another_address_needs_a_token(capsys, monkeypatch):
    monkeypatch.delenv("ECGREPRO_TOKEN", raising=False)
    assert main(["monitor", "ecg.txt", "--fs", "250", "--web", "--host", "0.0.0.0"]) == 1
    assert "ECGREPRO_TOKEN" in capsys.readouterr().err


def test_a_token_guards_every_route():
    with monitor("ecg.txt", "--web", "--port", "0", "--token", "a-long-enough-secret") as process:
        base, token = wait_for(process, "Open").split()[1].split("?")
        for method, route in (("GET", ""), ("GET", "state"), ("POST", "stop")):
            codes = [
                requests.request(method, f"{base}{route}?{query}", timeout=9).status_code
                for query in ("", "token=x", token)
            ]
            assert codes == [403, 403, 200]


def test_other_sites_cannot_read_or_steer_it():
    with monitor("ecg.txt", "--web", "--port", "0") as process:
        base = wait_for(process, "Open").split()[1]
        for header in ({"Host": "example.org"}, {"Origin": "http://example.org"}):
            assert requests.post(f"{base}stop", headers=header, timeout=9).status_code == 403
        assert requests.get(f"{base}state", timeout=9).json()["status"] == "running"


def test_the_state_is_that_of_ten_seconds_and_not_of_the_last_beat(real_mirror):
    signal = wfdb.rdrecord(str(real_mirror / "mitdb/1.0.0/119"), 0, 360 * 60).p_signal[:, 0]
    live, states = Monitor(Model.find("rhythm"), 360, Path("events.jsonl"), list("SVFQ")), []
    for piece in np.split(signal, 60):
        live.feed(piece)
        states.append(live.state())
    mixed = [state for state in states if "V" in dict(state["marks"]).values() and state["label"] == "N"]
    assert len(mixed) > 10
    assert {state["present"]["level"] for state in mixed} == {"abnormal"}
    assert "Ventricular bigeminy" in {state["present"]["words"] for state in states}
    assert states[-1]["heart_rate"] == pytest.approx(65, abs=10)


@pytest.fixture
def server():
    served = web.serve(Monitor(Model.find("rhythm"), 250, Path("events.jsonl"), []), "127.0.0.1", 0, None)
    yield served
    served.shutdown()
    served.server_close()


def connect(server):
    return socket.create_connection(server.server_address, timeout=20)


def answer(server, request=b"GET /state HTTP/1.0\r\nHost: localhost\r\n\r\n"):
    with connect(server) as connection, suppress(ConnectionError):
        connection.sendall(request)
        return connection.makefile("rb").read()
    return b""


def test_connections_are_limited_in_number_and_time(server, monkeypatch):
    monkeypatch.setattr(web, "LONGEST_REQUEST_SECONDS", 4)
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(server)) for _ in range(web.MOST_CONNECTIONS)]
        assert answer(server) == b""
        with pytest.raises(ConnectionError):  # a request that trickles in is cut off too
            for _ in range(200):
                idle[0].sendall(b"G")
                time.sleep(0.1)
        assert all(connection.recv(1) == b"" for connection in idle[1:])
    assert any(b" 200 " in answer(server) for _ in range(50))


def test_bad_requests_and_resets_print_no_traceback(server, capfd):
    for target, host in ((b"http://[", b"localhost"), (b"/", b"[::1"), (b"/", b"[nonsense]")):
        assert b" 400 " in answer(server, b"GET %s HTTP/1.0\r\nHost: %s\r\n\r\n" % (target, host))
    for request in (b"", b"GET / HT", b"GET / HTTP/1.0\r\nHost: localhost\r\n\r\n"):
        with connect(server) as connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            connection.sendall(request)
    page = answer(server, b"GET / HTTP/1.0\r\nHost: localhost\r\n\r\n")
    assert all(header in page for header in (b"X-Frame-Options: DENY", b"frame-ancestors 'none'"))
    assert not capfd.readouterr().err


def test_it_serves_on_ipv6_loopback():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    with monitor("ecg.txt", "--web", "--host", "::1", "--port", "0") as process:
        address = urlsplit(wait_for(process, "Open").split()[1])
        with closing(http.client.HTTPConnection(address.hostname, address.port, timeout=9)) as connection:
            connection.request("GET", "/state")
            assert (address.hostname, connection.getresponse().status) == ("::1", 200)


def test_fibrillation_stays_in_view_until_acknowledged_and_has_no_rate(browser):
    samples = np.tile(ECG, 4)
    samples[5000:20_000] = heart.ventricular_fibrillation(250, 60, np.random.default_rng(0))
    live = Monitor(Model.find("rhythm"), 250, Path("events.jsonl"), list("SVFQ"))
    served = web.serve(live, "127.0.0.1", 0, None)
    live.feed(samples[:15_000])
    browser.get(f"http://127.0.0.1:{served.server_port}/")
    until = WebDriverWait(browser, 30, 0.1).until
    until(lambda _: browser.title.startswith("URGENT"))
    assert browser.find_element("id", "beats").text == "–"

    live.feed(samples[15_000:], last=True)
    live.status = "ended"
    until(lambda _: browser.find_element("id", "status").text.startswith("ended"))
    browser.execute_script("scrollTo(0, 9999)")
    assert browser.execute_script("return scrollY > 0 && $('alert').getBoundingClientRect().top") == 0
    assert "at 0:" in browser.find_element("id", "alarm").text
    browser.refresh()
    until(lambda _: browser.find_element("id", "acknowledge").is_displayed())
    browser.find_element("id", "acknowledge").click()
    until(lambda _: not browser.title.startswith("URGENT") and not live.state()["unacknowledged"])

    while more := browser.find_elements("css selector", "#events .more"):
        shown = len(browser.find_elements("css selector", "#events li"))
        more[0].click()
        until(lambda _, shown=shown: len(browser.find_elements("css selector", "#events li")) != shown)
    assert len(browser.find_elements("css selector", "li")) == live.events.count > 60
    for oldest in ("#episodes li:last-child button", "#events li:last-child button"):
        browser.find_element("css selector", oldest).click()
        until(lambda _: browser.find_elements("css selector", "dialog[open] canvas"))
        browser.find_element("id", "close").click()
    served.shutdown()
    served.server_close()


def test_the_page_on_a_phone(browser, tmp_path):
    spy = (
        "window.notes = []; window.Notification = class { static permission = 'granted'; constructor(_, o) { "
        "notes.push(o.body) } }"
    )
    browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": spy})

    def text(name):
        return browser.find_element("id", name).text

    def until(condition):
        WebDriverWait(browser, 60, 0.1).until(lambda _: condition())

    with monitor("ecg.txt", "--web", "--port", "0", "--speed", "3") as process:
        browser.get(wait_for(process, "Open").split()[1])
        until(lambda: "entricular" in text("events"))
        browser.save_screenshot(tmp_path / "monitor.png")
        until(lambda: "entricular" in text("label") and text("beats").isdigit())
        until(lambda: browser.execute_script("return notes.length"))
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
        drawn = browser.execute_script("return document.getElementById('trace').toDataURL()")
        until(lambda: browser.execute_script("return document.getElementById('trace').toDataURL()") != drawn)
        # A button that moves as the words change is missed by a finger, too.
        place = "$('label').textContent = arguments[0]; return $('stop').offsetTop"
        assert browser.execute_script(place, "many words " * 9) == browser.execute_script(place, "few")
        browser.find_element("id", "stop").click()
        until(lambda: text("status").startswith("stopped") and text("label") == "–")
        browser.find_element("id", "start").click()
        until(lambda: text("status").startswith("running"))
    until(lambda: text("status") == "disconnected")
