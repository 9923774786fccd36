"""A recording's page, in a real browser."""

import base64
import io
import re

import numpy as np
import pytest
import wfdb
from pypdf import PdfReader
from selenium.webdriver.support.expected_conditions import staleness_of
from selenium.webdriver.support.ui import Select, WebDriverWait

import ecgrepro
from ecgrepro.data.simulation import heart
from ecgrepro.inference import page_trace
from ecgrepro.signals import aami

ECG = heart.simulate_ecg("arrhythmia", 250, 180, 1, *np.random.default_rng(1).spawn(2))[0][:, 0]
ECG[25_000:30_000] = heart.ventricular_fibrillation(250, 20, np.random.default_rng(0))
NAME = 'ward 3 </style></script><b>"x"'


@pytest.fixture
def page(browser, tmp_path):
    def opened(samples=ECG, rate=250):
        result = ecgrepro.predict(samples, rate, units="mV")
        result.write_html(tmp_path / "page.html", NAME)
        browser.get((tmp_path / "page.html").as_uri())
        return result

    return opened


def shown_from(browser):
    return float(browser.find_element("css selector", "#shown figure").get_attribute("data-start"))


def test_any_episode_beat_and_time_can_be_reached_on_a_phone(page, browser):
    result = page()
    assert browser.find_element("tag name", "h1").text == NAME
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
    assert browser.execute_script(
        "return [...document.querySelectorAll('svg')].every(one => one.getBoundingClientRect().right <= 375)"
    )

    browser.find_element("id", "time").send_keys("2:30\n")
    assert shown_from(browser) == 147
    strip = browser.find_element("css selector", "#shown figure")
    browser.find_element("css selector", "#episodes a").click()
    WebDriverWait(browser, 30).until(staleness_of(strip))  # a link redraws on `hashchange`, after the click returns
    assert 0 < result.episodes.query("rhythm != 'noise'")["start_s"].iloc[0] - shown_from(browser) < 5
    browser.find_element("id", "trend").click()
    assert shown_from(browser) == pytest.approx(80, abs=12)

    browser.find_element("id", "time").clear()
    browser.find_element("id", "time").send_keys("10\n")
    Select(browser.find_element("id", "kind")).select_by_value("V")
    for time in result.beats.query("label == 'V' and time_s > 10")["time_s"][:3]:
        browser.find_element("id", "next").click()
        assert shown_from(browser) == pytest.approx(time - 3, abs=0.01)
    assert len(browser.find_elements("css selector", "#beats a")) == result.beats["label"].isin([*"SVFQ"]).sum()


def test_the_trace_is_the_recordings_at_25_mm_a_second_and_10_mm_a_millivolt(page, browser):
    page()
    path = browser.execute_script(
        "show(20); return document.querySelector('#shown svg + svg .trace').getAttribute('d')"
    )
    x, y = np.array(re.findall(r"([\d.]+) ([\d.]+)", path), float).T
    expected = np.interp(25 + x / 25, np.arange(len(ECG)) / 250, ECG)
    assert np.polyfit(expected, y, 1)[0] == pytest.approx(-10, abs=0.5)
    assert np.corrcoef(expected, y)[0, 1] < -0.98


@pytest.mark.parametrize("paper", [(8.27, 11.69), (11.69, 8.27), (11, 8.5)], ids=["A4", "A4 wide", "Letter wide"])
def test_it_prints_whole_and_true_to_scale_with_its_name_on_each_page(page, browser, paper):
    page()
    printed = browser.execute_cdp_cmd("Page.printToPDF", {"paperWidth": paper[0], "paperHeight": paper[1]})
    grids = 0
    for sheet in PdfReader(io.BytesIO(base64.b64decode(printed["data"]))).pages:
        ends = []

        def note(operator, operands, matrix, _, ends=ends):
            if operator == b"l" and list(operands) == [125, 30]:  # the grid's last line, 5 s from its first
                ends.append((matrix[0] * 25.4 / 72, matrix[4] + 125 * matrix[0]))

        assert "ward 3" in sheet.extract_text(visitor_operand_before=note)
        assert all(scale == pytest.approx(1, abs=0.004) and right < sheet.mediabox.width for scale, right in ends)
        grids += len(ends)
    assert grids >= len(browser.find_elements("css selector", "#strips svg")) > 6


def test_a_long_recordings_page_says_what_it_leaves_out(page, browser, monkeypatch):
    monkeypatch.setattr(page_trace, "MOST_BLOCKS", 6)
    page()
    assert "--start" in browser.find_element("id", "left-out").text
    assert "--start" not in browser.find_element("id", "shown").text  # the urgent episode is there
    visits = "return [10, 30, 50, 70, 130, 150].map(at => (show(at), $('shown').textContent.includes('--start')))"
    assert any(browser.execute_script(visits))


def test_half_an_hour_fits_in_a_megabyte_and_its_variability_is_the_annotators(real_mirror, tmp_path):
    for name in ("203", "103"):  # a noisy one, and then a plain one
        ecgrepro.predict(real_mirror / f"mitdb/1.0.0/{name}.hea").write_html(tmp_path / "page.html")
        assert (tmp_path / "page.html").stat().st_size < 1e6
    marks = wfdb.rdann(str(real_mirror / "mitdb/1.0.0/103"), "atr")
    times, labels = aami.beats_only(marks.sample / 0.36, marks.symbol)
    normal = np.where((labels[1:] == "N") & (labels[:-1] == "N"), np.diff(times), np.nan)
    shown = dict(re.findall(r'id="(sdnn|rmssd)">(\d+)', (tmp_path / "page.html").read_text()))
    assert int(shown["sdnn"]) == pytest.approx(np.nanstd(normal), abs=1.5)
    assert int(shown["rmssd"]) == pytest.approx(np.sqrt(np.nanmean(np.diff(normal) ** 2)), abs=1.5)
