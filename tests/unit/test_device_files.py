"""Files as devices write them, rebuilt from their makers' layouts. Each must give the very samples that went in."""

import datetime
import gzip
import json
import struct
import zipfile

import edfio
import h5py
import numpy as np
import openpyxl
import pydicom
import pytest
import wfdb
from device_files import ECG, RATE, atc, dicom, everything, fuzz, matlab_7_3, table
from hypothesis import given
from hypothesis import strategies as st
from scipy import io

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import base, matlab, read_recording, text, timing
from ecgrepro.data.recordings.base import Hints

ROWS, MICROVOLTS = np.arange(len(ECG)), np.round(1000 * ECG).astype(int)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(base, "CHUNK", 1001)
    monkeypatch.setattr(text, "ROWS_AT_ONCE", 700)


@pytest.fixture
def read(tmp_path):
    def written(name, content=None, **hints):
        if content is not None:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(tmp_path / name, Hints(**hints))

    return written


def check(recording, samples=ECG, rate=RATE, millivolts=True, notes="", tolerance=1e-6):
    assert recording.rate == pytest.approx(rate, rel=2e-4)
    assert (recording.millivolts_per_unit is not None) == millivolts
    np.testing.assert_allclose(np.concatenate(list(recording.chunks(0, recording.samples))), samples, atol=tolerance)
    assert notes in "; ".join(recording.notes)


def without(*spans):
    samples = ECG.copy()
    for span in spans:
        samples[span] = np.nan
    return samples


@pytest.mark.parametrize("step_ms", [1.024, 1.3, 2.048, 3.9])
def test_rounded_milliseconds_are_not_gaps(read, step_ms):
    content = table("millis,adc", (1 + ROWS * step_ms).astype(int), MICROVOLTS)
    check(read("a.csv", content), MICROVOLTS, 1000 / step_ms, millivolts=False)


def test_a_real_gap_shows_among_rounded_milliseconds(read):
    kept = np.r_[:3000, 3500 : len(ECG)]
    recording = read("a.csv", table("time_ms,ecg_mV", (kept * 1.024).astype(int), ECG[kept]))
    assert np.isnan(recording.between(0, recording.samples)).sum() == pytest.approx(500, abs=1)


@given(
    st.sampled_from([130, 250, 500]), st.sets(st.integers(2, 95), max_size=6), st.sampled_from(["all", "first", "same"])
)
def test_lost_packets_keep_their_place_however_rows_are_stamped(tmp_path_factory, rate, lost, stamped):
    kept = ROWS[~np.isin(ROWS // 73, list(lost))]
    stamps = {"all": kept, "first": kept, "same": kept // 73 * 73}[stamped] * 1000 / rate
    cells = [f"{stamp:.3f}" * (stamped != "first" or not row % 73) for stamp, row in zip(stamps, kept, strict=True)]
    (path := tmp_path_factory.mktemp("packets") / "a.csv").write_text(table("time_ms,ecg_mV", cells, ECG[kept]))
    check(read_recording(path, Hints()), without(np.setdiff1d(ROWS, kept)), rate)


@pytest.mark.parametrize("shift_ms", [-12, 12, -150])
def test_a_packet_stamped_early_or_late_loses_nothing(read, shift_ms):
    stamps = 599616000000000000 + np.round(ROWS * 1e9 / 130 + 1e6 * shift_ms * (ROWS // 73 == 20)).astype(int)
    check(read("a.txt", table("sensor timestamp [ns];ecg [uV]", stamps, MICROVOLTS)), rate=130, notes="steps back")


def test_arrival_times_that_jitter_give_the_rate(read, monkeypatch):
    monkeypatch.setattr(timing, "STAMPS_AT_ONCE", 3000)
    arrivals = (
        ROWS // 20 * 20 / RATE + np.random.default_rng(0).uniform(0, 0.03, len(ECG))[ROWS // 20]
    ) + ROWS % 20 * 1e-5
    check(read("a.csv", table("time (s),ecg (mV)", arrivals.round(6), ECG)))


@pytest.mark.parametrize(
    "form", ["%H:%M:%S.%f", "%Y/%m/%d %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%f"]
)
def test_dates_and_midnight(read, form):
    start = datetime.datetime(2020, 1, 31, 23, 59, 50)
    stamps = [(start + datetime.timedelta(seconds=row / RATE)).strftime(form)[:-3] for row in ROWS.tolist()]
    stamps[500] = ""
    check(read("a.csv", table("Time,ECG (mV)", stamps, ECG)))


def test_a_clock_that_is_set_back_is_read_on_and_mentioned(read):
    check(
        read("a.csv", table("time (s),ecg (mV)", (ROWS / RATE % 12).round(3), ECG)), notes="steps back in the clock: 2"
    )


@pytest.mark.parametrize("pause", [1, 10, 100])
def test_a_pause_of_a_round_number_of_seconds(read, pause):
    missing = np.full(pause * RATE - 1, np.nan)
    times = (ROWS + len(missing) * (ROWS >= 1000)) / RATE
    check(read("a.csv", table("time (s),ecg (mV)", times.round(3), ECG)), np.insert(ECG, 1000, missing))


@pytest.mark.parametrize(("title", "step", "share"), [("Sample", 1, 0.001), ("time_ms", 1, 0.01), ("time_ms", 4, 0.12)])
def test_single_lost_rows(read, title, step, share):
    lost = np.flatnonzero(np.random.default_rng(0).random(len(ECG) - 9) < share) + 3
    kept, counted = np.delete(ROWS, lost), title == "Sample"
    content = "Sample rate: 250 Hz\n" * counted + table(f"{title},ecg (mV)", kept * step, ECG[kept])
    check(read("a.csv", content), without(lost), RATE if counted else 1000 / step)


@pytest.mark.parametrize("garbled", [104, 104000104004])
def test_one_garbled_stamp_is_no_gap(read, garbled):
    check(read("a.csv", table("millis,ecg (mV)", np.where(ROWS == 1000, garbled, 100_000 + 4 * ROWS), ECG)))


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S.%f", "%I:%M:%S.%f %p"])
def test_a_gap_across_midnight(read, form):
    start, kept = datetime.datetime(2020, 3, 5, 23, 59, 50), np.r_[:2000, 3000 : len(ECG)]
    stamps = [(start + datetime.timedelta(seconds=row / RATE)).strftime(form) for row in kept.tolist()]
    check(read("a.csv", table("Time,ECG (mV)", stamps, ECG[kept])), without(slice(2000, 3000)))


@pytest.mark.parametrize("other", ["ECG HR", "ecg_lead_off", "ecg_quality"])
def test_a_column_about_the_ecg_is_not_taken_for_it(read, other):
    check(read("a.csv", table(f"time (s),value (mV),{other}", ROWS / RATE, ECG, 0.05 * (ROWS % 2))))


def test_leads_that_take_turns_are_refused(read):
    with pytest.raises(UserError, match="take turns"):
        read("a.csv", table("time,lead,value", ROWS // 2 / RATE, np.where(ROWS % 2, "I", "II"), ECG))


def test_arduinos_plotter_labels_two_values_and_footers(read):
    check(read("a.txt", "".join(f"Pulse:{row % 7},ECG:{x}\n" for row, x in enumerate(ECG)), rate=RATE, units="mV"))
    content = "".join(f"10:00:{row / RATE:06.3f} -> {x},480\n" for row, x in enumerate(MICROVOLTS))
    check(read("a.txt", content, lead="1", units="uV"))
    content = table("time (s),ecg (mV)", ROWS / RATE, ECG)
    check(read("a.csv", "<ECG export>\n" + content))
    check(read("a.csv", content + "\nEnd of recording\nTotal samples,7500\n"), notes="2 lines of text")


def test_matlab_takes_no_other_signals_rate(read, tmp_path):
    io.savemat(tmp_path / "a.mat", {"ecg": {"signal": ECG}, "acc": {"x": ECG, "fs": 125}, "notch": {"freq": 50}})
    with pytest.raises(UserError, match="--fs"):
        read("a.mat")
    io.savemat(tmp_path / "a.mat", {"ecg": ECG, "freq": 60, "info": {"fs": RATE}})
    check(read("a.mat"), millivolts=False, notes="info.fs")


def test_a_capture_that_begins_in_mid_line(read):
    check(read("a.csv", table("millis,ecg (mV)", np.where(ROWS, 100_000 + 4 * ROWS, 0), ECG)))


def test_a_rate_that_changes_is_refused(read):
    with pytest.raises(UserError, match="rate changes"):
        read("a.csv", table("time (s),ecg (mV)", np.cumsum(np.where(ROWS < 4000, 0.004, 0.005)).round(3), ECG))


def test_polars_earlier_logs_with_spaces(read):
    rows = [f"10:00:{row / 130:06.3f} {599616 * 10**12 + row * 10**9 // 130} {x}" for row, x in enumerate(MICROVOLTS)]
    check(read("a.txt", "\n".join(["Phone timestamp sensor timestamp [ns] ecg [uV]", *rows])), rate=130)


def test_an_empty_time_cell(read):
    check(read("a.csv", table("time (s),ecg (mV)", [f"{row / RATE}" * (row != 99) for row in ROWS.tolist()], ECG)))


def test_ragged_rows(read):
    extras = [",65,867" * (row % 110 == 99) + ",mark" * (row == 1089) for row in ROWS.tolist()]
    rows = [
        f"{1577959200 * 10**9 + row * 10**9 // 130},{value}{more}"
        for row, value, more in zip(ROWS.tolist(), ECG, extras, strict=True)
    ]
    check(read("a.csv", "time,ecg,hr,rr,marker\n" + "\n".join(rows)), rate=130)


@pytest.mark.parametrize("prefix", ["", "10:00:00.000 -> "])
def test_arduinos_leads_off_mark_is_a_missing_sample(read, prefix):
    content = "".join(f"{prefix}{'!' if 2500 <= row < 3000 else value}\r\n" for row, value in enumerate(ECG))
    check(read("a.txt", content, rate=RATE), without(slice(2500, 3000)), millivolts=False)


@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("lead", [None, "CH2", "ECG", "2"])
def test_biopac(read, separator, timed, lead):
    columns = [(ROWS / RATE / 60).round(5)] * timed + [np.sin(ROWS / 99).round(4), ECG]
    titles, counts = ["min"] * timed + ["CH1", "CH2", ""], [""] * timed + [str(len(ECG))] * 2 + [""]
    head, rows = table(separator.join(titles), *columns, [""] * len(ECG)).split("\n", 1)
    content = (
        "demo.acq\n"
        + "Recording on: 2020-01-02\n" * timed
        + f"4 msec/sample\n2 channels\nRSP\nVolts\nECG\nmV\n{head}\n{separator.join(counts)}\n{rows}"
    )
    check(read("a.txt", content, lead=lead))


@pytest.mark.parametrize("known", [False, True])
def test_opensignals(read, known):
    device = {"sensor": ["EDA", "ECG"], "column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"], "sampling rate": 100}
    device |= {"device": "bitalino_rev", "resolution": [4, 1, 1, 1, 1, 10, 10]} if known else {}
    steps, zeros = np.round(512 + 1024 * ECG / 3).astype(int), 0 * ROWS
    rows = table("\t" * 7, ROWS % 16, zeros, zeros, zeros, zeros, zeros + 7, steps, [""] * len(ECG)).split("\n", 1)[1]
    content = f"# OpenSignals Text File Format\n# {json.dumps({'00:00': device})}\n# EndOfHeader\n{rows}"
    for lead in (None, "A2"):
        check(read("a.txt", content, lead=lead), ECG + 1.5 if known else steps, 100, known, tolerance=0.002)


def test_shimmer(read):
    stamps = [f"2020/01/02 10:00:{row * 1000 // 256 / 1000:06.3f}" for row in ROWS]
    names = "S_Timestamp_FormattedUnix_CAL\tS_ECG_LA-RA_24BIT_CAL\tS_ECG_LL-RA_24BIT_CAL\t"
    head, rows = table(names, stamps, ECG / 2, ECG, [""] * len(ECG)).split("\n", 1)
    for lead in (None, "2", "II"):
        check(read("a.csv", f'"sep=\t"\n{head}\nyyyy/mm/dd hh:mm:ss.000\tmV\tmV\t\n{rows}', lead=lead), rate=256)


def test_a_signal_in_one_cell_or_row(read):
    listed = ",".join(map(str, MICROVOLTS))
    withings = f'Date,Signal,Frequency,Duration,Wear position\n"2020-01-02 10:00:00","{listed}",250,30,1\n'
    check(read("a.csv", withings))
    two = withings + withings.split("\n")[1].replace('",250,', '",300,')
    with pytest.raises(UserError, match="2 recordings"):
        read("a.csv", two)
    check(read("a.csv", two, lead="2"), rate=300)
    check(read("a.csv", f"id,waveform_samples\n7,[{listed.replace(',', ' ')}]\n", rate=RATE, units="uV"))
    check(read("a.csv", listed, rate=RATE, units="uV"))
    rows = f"time (s);{';'.join(map(str, ROWS / RATE))}\nECG (mV);{';'.join(map(str, ECG))}\n"
    check(read("a.csv", rows.replace(".", ",")))


def test_units_that_no_heart_gives_are_not_believed(read):
    check(
        read("a.txt", "Fs: 250\nunit: mV\n" + "\n".join(map(str, MICROVOLTS))),
        MICROVOLTS,
        millivolts=False,
        notes="--units uV",
    )
    check(read("a.txt", units="uV"))
    check(read("a.txt", units="mV"), MICROVOLTS, notes="WARNING")


def test_wfdb_with_several_samples_a_frame(read, tmp_path):
    frames = np.column_stack([MICROVOLTS.reshape(-1, 4), ROWS[::4]])
    frames.astype("<i2").tofile(tmp_path / "a.dat")
    header = f"a 2 62.5 {len(frames)}\na.dat 16x4 1000/mV 16 0 0 0 0 II\na.dat 16 200/NU 16 0 0 0 0 Resp\n"
    check(read("a.hea", header))


@pytest.mark.parametrize(
    ("first_line", "note"),
    [
        ("a 1 250 7500 2020-01-02 10:00:00", ""),
        ("a.mat 1 250 7500 02-Jan-2020 10:00:00", ""),
        ("a 1 250 0", "no length"),
        ("a 1 250", "no length"),
        ("a 1", "no length"),
        ("a 1 250 7501", "7,500 were read"),
    ],
)
def test_wfdb_headers(read, tmp_path, first_line, note):
    io.savemat(tmp_path / "a.mat", {"val": MICROVOLTS.astype("<i2")[None]}, format="4")
    (tmp_path / "a.hea").write_text(f"{first_line}\r\na.mat 16+24 1/µV 16 0 0 0 0 ECG\r\n#Age: 60\r\n")
    check(read("a.mat"), notes=note)


def test_wfdb_format_8_beyond_the_first_piece(read, tmp_path):
    steps = np.round(100 * ECG).astype(int)
    np.diff(steps, prepend=steps[0]).astype("i1").tofile(tmp_path / "a.dat")
    check(read("a.hea", f"a 1 250 {len(ECG)}\na.dat 8 100(0)/mV 8 0 {steps[0]} 0 0 ECG\n"), steps / 100)
    np.testing.assert_allclose(wfdb.rdrecord(str(tmp_path / "a")).p_signal[:, 0], steps / 100)


def edf_bytes(kind=edfio.Edf, signal=edfio.EdfSignal, **options):
    leads = {"EKG I": ECG / 2, "EKG II": ECG, "EKG III": -ECG}
    return kind(
        [signal(x, RATE, label=name, physical_dimension="mV") for name, x in leads.items()], **options
    ).to_bytes()


def test_edf_and_bdf(read):
    whole = edf_bytes()
    for lead in (None, "II", "ii", "EKG II", "2"):
        check(read("a.edf", whole, lead=lead), tolerance=1e-4)
    check(read("a.rec", whole[:236] + b"-1      " + whole[244:]), notes="no length", tolerance=1e-4)
    check(read("a.edf", whole + bytes(100)), notes="100 bytes", tolerance=1e-4)
    check(read("a.edf", whole[:-2]), ECG[:-RATE], notes="29 were read", tolerance=1e-4)
    check(read("a.bdf", edf_bytes(edfio.Bdf, edfio.BdfSignal)))


@pytest.mark.parametrize("forms", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_edf_plus_with_gaps(read, forms):
    content = edf_bytes(*forms, annotations=[]).replace(b"DF+C", b"DF+D")
    for second in range(29, 19, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 7))
    check(read("a.edf", content), np.insert(ECG, 20 * RATE, np.full(7 * RATE, np.nan)), notes="1 gap", tolerance=1e-4)


def test_kardia(read):
    check(read("a.atc", atc(ECG)))
    check(read("a.atc", atc(-ECG, ECG, ECG / 2)), notes="lead II")
    check(read("a.atc", atc(ECG)[:-104]), ECG[:-50], notes="cut short")
    check(read("a.atc", atc(ECG)[:-4] + bytes(4)), notes="checksum")


def test_dicom(read, tmp_path):
    dicom(tmp_path / "no-suffix")
    check(read("no-suffix"), notes="Lead II")
    check(read("no-suffix", lead="I"), -ECG)
    # pydicom's own example, from a real resting ECG machine
    path = pydicom.data.get_testdata_file("waveform_ecg.dcm", download=False)
    check(read_recording(tmp_path / path, Hints()), pydicom.dcmread(path).waveform_array(0)[:, 1] / 1000, 1000)


def test_excel(read, tmp_path):
    for title, columns, hints in (
        (["Time (s)", "ECG (mV)"], [ROWS / RATE, ECG], {}),
        (
            ["Time", "ECG (mV)"],
            [[datetime.datetime(2020, 1, 2) + datetime.timedelta(seconds=t) for t in ROWS / RATE], ECG],
            {},
        ),
        ([], [ECG], {"rate": RATE, "units": "mV"}),
    ):
        book = openpyxl.Workbook()
        book.active.append(["About this export"])
        sheet = book.create_sheet()
        for row in (["Resting ECG"], [], title, *zip(*columns, strict=True)):
            sheet.append(row)
        book.save(tmp_path / "a.xlsx")
        check(read("a.xlsx", **hints), notes="sheet 2")


def test_gzip(read):
    check(read("a.csv.gz", gzip.compress(table("time (s),ecg (mV)", ROWS / RATE, ECG).encode())))
    check(read("a.edf.gz", gzip.compress(edf_bytes())), tolerance=1e-4)
    with pytest.raises(UserError, match=r"b\.csv\.gz does not state its sampling rate"):
        read("b.csv.gz", gzip.compress("\n".join(map(str, ECG)).encode()))
    with pytest.raises(UserError, match=r"c\.csv\.gz holds no table"):
        read("c.csv.gz", gzip.compress(b"words"))


def test_matlab_structs_and_cells(read, tmp_path):
    io.savemat(
        tmp_path / "a.mat", {"ECG": {"sex": "X", "age": 0, "data": np.stack([-ECG, ECG]), "fs": RATE, "units": "mV"}}
    )
    check(read("a.mat", lead="2"))
    io.savemat(tmp_path / "b.mat", {"leads": np.array([-ECG, ECG, None], object)[:2], "t": ROWS / RATE})
    check(read("b.mat", lead="leads{2}"), millivolts=False)
    io.savemat(tmp_path / "c.mat", {"data": ECG[:, None], "isi": 4.0, "isi_units": "ms", "units": "mV"})
    check(read("c.mat"))


def test_matlab_7_3(read, tmp_path):
    matlab_7_3(tmp_path / "a.mat")
    check(read("a.mat", lead="2"))
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        file.create_dataset("huge", (1, 10**9), float, chunks=(1, 1000))
    with pytest.raises(UserError, match="500,000,000"):
        read("a.mat", lead="huge")


def test_the_unpacked_size_is_limited(read, tmp_path, monkeypatch):
    for module in (base, matlab):
        monkeypatch.setattr(module, "MOST_UNPACKED_BYTES", 10**6)
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(2 * 10**6)))
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2 * 10**6))
    io.savemat(tmp_path / "a.mat", {"ECG": {"data": np.zeros(10**6)}}, do_compression=True)
    for name in ("a.gz", "a.xlsx", "a.mat"):
        with pytest.raises(UserError, match=f"{name} unpacks to more than"):
            read(name)


@pytest.mark.parametrize(
    ("name", "content", "form"),
    [
        ("a.pdf", b"%PDF-1.4", "PDF"),
        ("a.xml", b'<?xml version="1.0"?><AnnotatedECG>', "HL7 aECG"),
        ("a.json", b'{"samples": [1, 2]}', "JSON"),
        ("a.zip", b"PK\x03\x04" + bytes(50), "zip"),
        ("a.xls", b"\xd0\xcf\x11\xe0", ".xls"),
        ("a.ecg", b"ISHNE1.0", "ISHNE"),
        ("a.bin", bytes(16) + b"SCPECG", "SCP-ECG"),
        ("a.acq", struct.pack("<hi", 0, 45), "AcqKnowledge"),
        ("a.dat", bytes(range(200)), "a.hea"),
    ],
)
def test_a_form_that_we_do_not_read_is_named(read, name, content, form):
    with pytest.raises(UserError, match=form):
        read(name, content)


def test_damaged_files_give_a_result_or_a_message(tmp_path):
    outcomes = fuzz(everything(tmp_path), rounds=25, seed=0)
    assert min(outcomes["read"], outcomes["refused"]) > 50


def labchart_block(samples, minute, columns="{time}"):
    head = f"Interval=\t{1 / RATE} s\nExcelDateTime=\t{45_000 + minute / 1440:.16e}\tdate\nTimeFormat=\tStartOfBlock\n"
    head += "ChannelTitle=\tBelt\tECG\nRange=\t500.0 mV\t2.000 mV\nUnitName=\t*\tmV\n"
    rows = [f"{columns.format(time=at / RATE)}\t0.5\t{value}" for at, value in enumerate(samples)]
    rows[100] += "\t#* stands up, 3.5"
    return head + "\n".join(rows) + "\n"


@pytest.mark.parametrize("columns", ["{time}", "15/03/2023\t{time}"])
def test_labchart_with_comments_and_blocks(read, columns):
    check(read("a.txt", labchart_block(ECG, 0, columns)))
    check(read("a.txt", labchart_block(ECG, 0, columns).replace(".", ",").replace("\n", "\r\n")))
    gap = np.full(300 * RATE - len(ECG), np.nan)
    blocks = labchart_block(ECG, 0, columns) + labchart_block(ECG, 5, columns)
    check(read("a.txt", blocks), np.concatenate([ECG, gap, ECG]), notes="2 blocks")
    with pytest.raises(UserError, match="blocks differ"):
        read("a.txt", labchart_block(ECG, 0) + labchart_block(ECG, 5).replace("\tmV", "\tV"))


def test_a_last_lone_comma(read):
    check(
        read("a.csv", f"Sampling rate,{RATE}.000 Hz\n\nLead,Lead I\nUnit,mV\n\n" + "\n".join(map(str, ECG)) + "\n,\n")
    )


@pytest.mark.parametrize(
    ("head", "sample", "other"),
    [
        ("time,kind,value", "{},ECG,{}", "{},HR,74"),
        ("time,kind,value", "{},raw,{}", "{},heart_rate,74"),
        ("time,ecg,pulse", "{},{},", "{},,74"),
    ],
)
def test_rows_of_heart_rate_are_not_samples(read, head, sample, other):
    rows = [sample.format(at / RATE, value) for at, value in enumerate(ECG)]
    for at in range(len(ECG) - 7, 0, -RATE):
        rows.insert(at, other.format((at - 0.5) / RATE))
    check(read("a.csv", "\n".join([head, *rows])), millivolts=False, notes="left out")


def test_a_column_of_notes_drops_no_row(read):
    rows = [f"{at / RATE},{'peak' if at % 200 == 9 else 'none'},{value}" for at, value in enumerate(ECG)]
    check(read("a.csv", "\n".join(["time,note,ecg", *rows])), millivolts=False)


def test_columns_are_chosen_or_refused_by_their_names(read):
    check(read("a.csv", table("time_s,amplitude,quality_flag", ROWS / RATE, ECG, 0 * ROWS)), millivolts=False)
    with pytest.raises(UserError, match=r"PPG.*--lead"):
        read("a.csv", table("time_s,PPG", ROWS / RATE, ECG))
    with pytest.raises(UserError, match=r"chest.*wrist"):
        read("a.csv", table("time_s,chest,wrist", ROWS / RATE, ECG, ECG))


def test_matlab_7_with_a_string_beside_the_ecg(read, tmp_path):
    """scipy cannot write one, so its element is built here: flags of class 17, three names, and a reference."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    reference = [element(6, struct.pack("<II", 13, 0)), element(5, struct.pack("<ii", 1, 1)), element(1, b"")]
    reference = element(14, b"".join(reference) + element(6, struct.pack("<I", 0xDD000000)))
    names = b"".join(element(1, name) for name in (b"patient", b"MCOS", b"string"))
    io.savemat(tmp_path / "a.mat", {"ecg": ECG, "fs": RATE})
    with (tmp_path / "a.mat").open("ab") as file:
        file.write(element(14, element(6, struct.pack("<II", 17, 0)) + names + reference))
    check(read("a.mat"), millivolts=False)


def test_kardia_checksums_may_be_signed(read):
    content = bytearray(atc(ECG))
    start = content.index(b"ecg ")
    end = start + 8 + struct.unpack_from("<I", content, start + 4)[0]
    struct.pack_into("<I", content, end, int(np.frombuffer(bytes(content[start:end]), np.int8).sum()) % 2**32)
    assert not read("a.atc", bytes(content)).notes
    content[start + 20] ^= 1
    assert "checksum" in read("a.atc", bytes(content)).notes[0]


def test_a_missing_segment_is_named(read):
    with pytest.raises(UserError, match=r"part1\.hea"):
        read("a.hea", "a/2 1 250 2000\npart1 1000\npart2 1000\n")
