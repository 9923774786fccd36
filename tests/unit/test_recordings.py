"""Every form of a recording gives the clean file's samples, or a message with the flag that settles it."""

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy import io

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import base, read_recording, text
from ecgrepro.data.recordings.base import Hints
from ecgrepro.data.simulation import heart

ECG = heart.simulate_ecg("healthy", 360, 10, 1, *np.random.default_rng(0).spawn(2))[0][:, 0].round(3)
TIME = np.arange(len(ECG)) / 360
APPLE = 'Name,Pat Example\nDate of Birth,"Jan 1, 1990"\nSoftware Version,2\nDevice,"Watch6,2"\n'
APPLE += "Sample Rate,511.562 hertz\n\n\nLead,Lead I\nUnit,µV\n\n"
GERMAN = 'Name,Pat Example\nGeburtstag,"01.01.1990"\nSoftwareversion,2\n'
GERMAN += "Messrate,511,562\u00a0Hertz\n\nAbleitung,Ableitung I\nEinheit,µV\n\n"


def rows(form, **columns):
    columns = {"t": TIME, "x": ECG, "u": 1000 * ECG, "n": range(len(ECG))} | columns
    return "".join(
        form.format(**dict(zip(columns, values, strict=True))) + "\n" for values in zip(*columns.values(), strict=True)
    )


def read(folder, content, encoding="utf-8", **hints):
    (folder / "ecg.txt").write_bytes(content.encode(encoding))
    return read_recording(folder / "ecg.txt", Hints(**hints))


def assert_clean(recording, rate=360, units=True, tolerance=1e-9):
    assert (recording.rate, recording.millivolts_per_unit is not None) == (rate, units)
    np.testing.assert_allclose(np.concatenate(list(recording.chunks(0, recording.samples))), ECG, atol=tolerance)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(base, "CHUNK", 1001)
    monkeypatch.setattr(text, "ROWS_AT_ONCE", 700)


TEXTS = {
    "physionet csv": "'sample interval','MLII','V5'\n'0.0027777 sec','mV','mV'\n" + rows("{n},{x},0.5"),
    "physionet text": "sample interval\t    ECG\n(0.0027777 sec)\t   (mV)\n" + rows("{n:15}\t{x:7.3f}"),
    "physionet clock": "'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:{t:06.3f}',{x}"),
    "rounded times": "time (s),ECG (mV)\n" + rows("{t:.2f},{x}"),
    "milliseconds": "t_ms;ecg_uV\n" + rows("{t:.0f};{u:.0f}", t=1000 * TIME),
    "titles and blank rows": "My export;\n;\nZeit [s];EKG [mV]\n\n" + rows("{t:.4f};{x}").replace(".", ",") + ";\n\n",
    "quoted decimal commas": "time (s),ECG (mV)\n" + rows('"{t:.4f}";"{x}"').replace(".", ",").replace(";", ","),
    "spaces": "time(s)   II(mV)\n" + rows("  {t:.4f}   {x}").replace(".", ","),
    "volts": "time|ECG [V]\n" + rows("{t:.4f}|{x:e}", x=ECG / 1000),
}


@pytest.mark.parametrize("name", list(TEXTS))
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\r")]
)
def test_text_forms(tmp_path, name, encoding, newline):
    assert_clean(read(tmp_path, TEXTS[name].replace("\n", newline), encoding))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [APPLE + rows("{u:.3f}"), GERMAN + rows("{u:.3f}").replace(".", ","), GERMAN + rows('"{u:.1f}"').replace(".", ",")],
    ids=range(3),
)
def test_apple_watch(tmp_path, content, encoding):
    recording = read(tmp_path, content, encoding)
    assert_clean(recording, rate=511.562)
    assert "Pat" not in str(recording.notes)


@pytest.mark.parametrize("damage", ["{u:.1f},{u:.1f}", "{u:.1f}\nPat"])
def test_errors_never_quote_a_name_or_birth_date(tmp_path, damage):
    for preamble in (APPLE, "Name,Pat Example\n", "Date of Birth,Jan 1990\n", "Pat Example,DOB: 1990-03-04\n"):
        with pytest.raises(UserError) as caught:
            read(tmp_path, preamble + rows(damage))
        assert not any(word in str(caught.value) for word in ("Pat ", "1990"))


def test_polar_gaps_keep_their_place_in_time(tmp_path):
    kept = np.r_[:1000, 1073:2000, 2900 : len(ECG)]
    lines = (
        f"2026-01-01T10:00:00.000;{599636646177065964 + round(n * 1e9 / 130)};{n / 0.13:.6f};{1000 * ECG[n]:.0f}\n"
        for n in kept
    )
    recording = read(tmp_path, "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n" + "".join(lines))
    samples = np.concatenate(list(recording.chunks(0, recording.samples)))
    assert recording.rate == 130
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(samples)), kept)
    np.testing.assert_allclose(samples[kept], ECG[kept])


@given(st.sampled_from([100, 128, 130, 250, 257, 360, 500, 512, 1000]), st.integers(3, 6), st.floats(0, 1e5))
def test_the_rate_survives_rounded_times(tmp_path_factory, rate, digits, start):
    content = rows(f"{{t:.{digits}f}}\t{{x}}", t=start + np.arange(len(ECG)) / rate)
    assert_clean(read(tmp_path_factory.mktemp("times"), content), rate, units=False)


@pytest.mark.parametrize(
    ("content", "message", "hints"),
    [
        (rows("{x}"), "--fs", {"rate": 360}),
        (rows("{n},{x}"), "--fs", {"rate": 360}),
        (rows("{t:.4f},{x},{u}"), "--lead", {"lead": "1"}),
        (rows("{x:.3f}", x=ECG).replace(".", ",").replace(",0", ",1"), "--decimal", None),
        ("Rate: 250 Hz\n" + rows("{t:.4f},{x}"), "--fs", {"rate": 360}),
        (rows("{t:.4f};{u:,.0f}", u=900 + 1000 * ECG), "thousands", None),
        ("time,x\n" + rows("0,{x}"), "do not advance", {"rate": 360}),
        ("Sampling at LPF: 150 Hz\n" + rows("{x}"), "--fs", {"rate": 360}),
        ("time (s),x\n" + rows("{t:.0f},{x}"), "too coarse", {"rate": 360}),
        ("time (s),x\n" + rows("{t:.4f},{x}", t=TIME // 0.2 * 0.2 + TIME % 0.2 / 20), "uneven", {"rate": 360}),
        ("t,ECG,pulse\n" + rows("{t:.4f},{x} mV,{u}"), "ECG column", None),
        ("t,Langzeit-EKG,Atmung\n" + rows("{t:.4f},{x},{u}"), "several leads", {"lead": "Langzeit-EKG"}),
        (rows("{x}") + "oops\n" + rows("{x}"), "line 3601", None),
    ],
    ids=range(13),
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, content, message, hints):
    with pytest.raises(UserError, match=message):
        read(tmp_path, content)
    if hints:
        assert_clean(read(tmp_path, content, **hints), units=False)


def test_a_scaled_unit_is_not_taken_for_the_plain_one(tmp_path):
    for title in ("ECG (0.01 mV)", "ECG (5 uV/LSB)"):
        assert_clean(read(tmp_path, f"time (s),{title}\n" + rows("{t:.4f},{x}")), units=False)


def test_missing_rows_keep_their_place_and_blank_lines_are_mentioned(tmp_path):
    half = rows("{x},{u}")
    recording = read(tmp_path, half + "NaN,NaN\n" * 100 + half + "\n\n" + half, rate=360, lead="1")
    assert recording.samples == 3 * len(ECG) + 100
    assert "blank lines" in str(recording.notes)


def test_a_gain_is_not_applied_twice(tmp_path):
    write_wfdb(tmp_path, "a", ECG)
    with pytest.raises(UserError, match="its own gain"):
        read_recording(tmp_path / "a", Hints(units="200/mV"))


def write_wfdb(folder, name, samples):
    wfdb.wrsamp(
        name,
        360,
        ["mV"] * 2,
        ["V5", "MLII"],
        np.stack([samples / 2, samples], 1),
        fmt=["16"] * 2,
        adc_gain=[1000] * 2,
        baseline=[0] * 2,
        write_dir=str(folder),
    )


def test_wfdb_by_any_of_its_names_and_in_segments(tmp_path):
    for name, samples in {"whole": ECG, "first": ECG[:1500], "second": ECG[1500:]}.items():
        write_wfdb(tmp_path, name, samples)
    (tmp_path / "joined.hea").write_text("joined/2 2 360 3600\nfirst 1500\nsecond 2100\n")
    for name in ("whole", "whole.hea", "whole.dat", "joined"):
        assert_clean(read_recording(tmp_path / name, Hints()))
    (tmp_path / "layout.hea").write_text("layout 2 360 0\n~ 0 1000/mV 16 0 0 0 0 V5\n~ 0 1000/mV 16 0 0 0 0 MLII\n")
    (tmp_path / "gappy.hea").write_text("gappy/4 2 360 6600\nlayout 0\nfirst 1500\n~ 3000\nsecond 2100\n")
    samples = read_recording(tmp_path / "gappy", Hints()).between(0, 10**6)
    np.testing.assert_allclose(samples, np.insert(ECG, 1500, np.full(3000, np.nan)))


@pytest.mark.parametrize(("length", "message"), [(10**15, "limit is 31"), (10**8, "does not match its signal files")])
def test_a_header_that_claims_too_much_is_refused_before_reading(tmp_path, length, message):
    write_wfdb(tmp_path, "a", ECG)
    (tmp_path / "a.hea").write_text((tmp_path / "a.hea").read_text().replace("3600", str(length), 1))
    with pytest.raises(UserError, match=message):
        read_recording(tmp_path / "a.hea", Hints())


def test_edf(tmp_path):
    signals = [
        edfio.EdfSignal(np.arange(250.0), 25, label="Resp"),
        edfio.EdfSignal(1000 * ECG, 360, label="ECG", physical_dimension="uV"),
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    assert_clean(read_recording(tmp_path / "a.edf", Hints()), tolerance=1e-4)


def test_matlab_and_numpy(tmp_path):
    io.savemat(tmp_path / "a.mat", {"val": np.stack([ECG, 200 * ECG]), "note": "x"})
    assert_clean(read_recording(tmp_path / "a.mat", Hints(360, "2", "200/mV")))
    io.savemat(tmp_path / "b.mat", {"ecg": ECG[:, None], "t": TIME, "Fs": 360})
    np.savez(tmp_path / "b.npz", ecg=ECG, fs=360)
    np.save(tmp_path / "b.npy", np.stack([-ECG, ECG], 1))
    for name, hints in {"b.mat": Hints(), "b.npz": Hints(), "b.npy": Hints(360, "2")}.items():
        assert_clean(read_recording(tmp_path / name, hints), units=False)


@given(st.sampled_from(["csv", "edf", "mat", "npy", "npz", "hea"]), st.binary(max_size=600))
def test_any_bytes_give_a_message(tmp_path_factory, suffix, content):
    path = tmp_path_factory.mktemp("junk") / f"a.{suffix}"
    path.write_bytes(content)
    with pytest.raises(UserError, match=f"a.{suffix}"):
        read_recording(path, Hints())
