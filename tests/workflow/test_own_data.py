import os
import re

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import ROOT, plan_of
from project import Project

import ecgrepro
from ecgrepro.cli import main
from ecgrepro.core.errors import UserError
from ecgrepro.data.datasets.checking import skipped_records
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.datasets.user_recordings import read_own
from ecgrepro.data.recordings.sheet import read_sheet
from ecgrepro.data.simulation import heart
from ecgrepro.data.splits import make_split
from ecgrepro.evaluation.predictions import read_predictions
from ecgrepro.studies.own_data.plan import NETWORKS

LABELS = {"healthy": "control", "heart_failure": "=<b>ill & 5%"}
RIVAL = """from sklearn.ensemble import ExtraTreesClassifier
def trees(shape, classes):
    return ExtraTreesClassifier(5)
"""


def write_lab(folder):
    folder.mkdir()
    rows = []
    for number, condition in enumerate(list(LABELS) * 5):
        ecg = heart.simulate_ecg(condition, 200, 62, 1, *np.random.default_rng(number).spawn(2))[0]
        np.savetxt(
            folder / f"{number}.csv",
            np.c_[np.arange(len(ecg)) / 200, ecg],
            "%.4f",
            ",",
            header="time (s),ECG (mV)",
            comments="",
        )
        rows.append({"file": f"{number}.csv", "subject": f"P{number}", "label": LABELS[condition]})
    pd.DataFrame(rows).to_csv(folder / "sheet.csv", index=False, sep=";", encoding="utf-8-sig")
    return folder


@pytest.fixture
def lab(tmp_path):
    return write_lab(tmp_path / "lab")


def test_the_documented_example_runs_and_its_model_predicts(tmp_path, capsys):
    project = Project.create(tmp_path / "project")
    write_lab(project / "lab")
    block = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/own-data.md").read_text(), re.DOTALL)[1]
    (project / "config.yaml").write_text((ROOT / "config.yaml").read_text() + block)
    sheet = pd.read_csv(project / "lab/sheet.csv", sep=";")
    sheet.assign(site=["north"] * 4 + ["south"] * 6, age=60).to_csv(project / "lab/sheet.csv", index=False)
    (project / "mine.py").write_text(RIVAL)
    settings = 'own_data={epochs: 10, rivals: {trees: "mine:trees"}}'
    command = ("snakemake", "--cores", 2, "reports/own_data", "--config", settings)
    assert re.search(r"ignored: age\b", project.run(*command))
    study = ecgrepro.load("own_data", project / "results/laptop")
    assert [set(split.table["site"].iloc[split.test]) for split in study.splits] == [{"north"}, {"south"}]
    probabilities = pd.read_csv(project / "reports/laptop/own_data/tables/probabilities-row.csv")
    assert set(probabilities["Model"]) == {"network", "trees", "random_forest"}
    page = (project / "reports/laptop/own_data/index.html").read_text()
    assert "Your own recordings" in page
    assert "<b>ill" not in page
    export = project / "reports/laptop/own_data/models/patient-heart_failure-1"
    assert main(["predict", str(project / "lab/0.csv"), "--model", str(export)]) == 0
    output = capsys.readouterr()
    assert output.out.splitlines()[0] == "start_s,end_s,label,p_=<b>ill & 5%,p_control"
    assert len(output.out.splitlines()) == 1 + 61
    assert ",=<b>" not in output.out
    assert "new patients" in output.err
    final = export.with_name("final")
    assert main(["predict", str(project / "lab"), "--model", str(final), "-o", str(tmp_path / "out.csv")]) == 0
    assert len(pd.read_csv(tmp_path / "out.csv")) == 10  # and not the sheet
    for path in project.folder.glob("results/**/*.csv"):
        assert not re.search(r"(^|,)\"?=", path.read_text(), re.M), path

    # A recording that changes behind an old date is noticed, and no recording is touched.
    assert "Nothing to be done" in project.run(*command, "--dry-run")
    project.edit("lab/3.csv", "0.0050,", "0.0051,")
    os.utime(project / "lab/3.csv", (1e9, 1e9))
    before = {path: path.stat().st_ctime_ns for path in (project / "lab").iterdir()}
    assert "make_dataset" in project.run(*command, "--dry-run")
    assert {path: path.stat().st_ctime_ns for path in before} == before


@pytest.mark.parametrize("network", list(NETWORKS))
def test_every_network_gets_its_own_windows(lab, network):
    read_own(plan_of("own_data", sheet=lab / "sheet.csv", network=network).datasets["windows"], {}, lab / "a.npz")
    dataset, (_, rate, length, _) = Dataset.open(lab / "a.npz"), NETWORKS[network]
    assert dataset.x.shape == (10 * (62 * rate // length), length)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("subject", "who", "needs a header row"),
        ("3.csv", "33.csv", "row 5: there is no recording"),
        ("3.csv", "2.csv", "lists 2.csv again"),
        (";P3;", ";P;3;", "more cells"),
        (";P3;", ";;", "row 5 has no subject"),
        (";P3;", ";p02;", "in two ways"),
        ("3.csv;P3", "2.csv;P2", "lists 2.csv again"),
    ],
)
def test_a_mistake_in_the_sheet_is_named(lab, old, new, message):
    (lab / "sheet.csv").write_text((lab / "sheet.csv").read_text().replace(old, new))
    with pytest.raises(UserError, match=message):
        read_sheet(lab / "sheet.csv", lab)


def test_one_recording_under_two_subjects_is_refused(lab):
    (lab / "2.csv").write_bytes((lab / "0.csv").read_bytes())
    with pytest.raises(UserError, match=r"2\.csv is a copy of 0\.csv"):
        read_own(plan_of("own_data", sheet=lab / "sheet.csv").datasets["windows"], {}, lab / "a.npz")


def test_one_unreadable_recording_is_skipped_and_named_but_two_of_five_stop_the_study(lab):
    spec = plan_of("own_data", sheet=lab / "sheet.csv").datasets["windows"]
    (lab / "2.csv").write_text("Export failed\n")
    read_own(spec, {}, lab / "a.npz")
    dataset = Dataset.open(lab / "a.npz")
    ((record, cause),) = skipped_records([], [dataset.meta]).items()
    assert (record, dataset.table["subject"].nunique()) == ("own/2.csv", 9)
    assert str(lab) not in cause
    (lab / "4.csv").write_text("Export failed\n")
    with pytest.raises(UserError, match=r"(?s)2 of the 5 records.*2\.csv.*4\.csv"):
        read_own(spec, {}, lab / "a.npz")


def with_columns(lab, **columns):
    pd.read_csv(lab / "sheet.csv", sep=";").assign(**columns).to_csv(lab / "sheet.csv", index=False)
    return plan_of("own_data", sheet=lab / "sheet.csv")


def test_a_split_column_is_honoured_and_the_final_model_trains_on_everyone(lab):
    plan = with_columns(lab, Split=["Train"] * 6 + ["val"] * 2 + ["TEST"] * 2, fs="2.00E+02")
    read_own(plan.datasets["windows"], {}, lab / "a.npz")
    table = Dataset.open(lab / "a.npz").table
    tested, final = (make_split(table, run.fit.split, "patient") for run in plan.runs)
    assert set(table["subject"].iloc[tested["test"]]) == {"P8", "P9"}
    assert set(table["subject"].iloc[tested["validation"]]) == {"P6", "P7"}
    assert len(final["train"]) == len(table)


def test_a_site_that_holds_a_whole_label_is_refused(lab):
    with pytest.raises(UserError, match="site ward"):
        with_columns(lab, site=["home", "ward"] * 4 + ["clinic", "ward"])


def write_holters(folder):
    """Two leads of 80 s, in which only the second shows the rhythm: it is upside down during `(AFIB`."""
    folder.mkdir()
    for number in range(12):
        ecg = heart.simulate_ecg("healthy", 200, 80, 1, *np.random.default_rng(number).spawn(2))[0].ravel()
        leads = np.c_[ecg, ecg * np.where(np.arange(len(ecg)) < 35 * 200, 1, -1)]
        wfdb.wrsamp(f"r{number}", 200, ["mV"] * 2, ["MLII", "V1"], leads, fmt=["16"] * 2, write_dir=str(folder))
        marks = {"symbol": ["+"] * 3, "aux_note": ["(N", "(AFIB", "(VT"], "write_dir": str(folder)}
        wfdb.wrann(f"r{number}", "atr", 200 * np.array([0, 35, 72]), **marks)
    rows = [{"file": f"r{number}.hea", "subject": number, "annotations": "atr"} for number in range(12)]
    pd.DataFrame(rows).to_csv(folder / "sheet.csv", index=False)
    return folder


def test_intervals_from_the_sheet_and_from_annotations_give_the_same_windows(tmp_path):
    lab = write_holters(tmp_path / "lab")
    times = (("N", "", "0:00:20"), ("N", "20", "35,0"), ("AFIB", "0:00:35", "0:01:12"), ("VT", "72 s", ""))
    rows = [(f"r{number}.hea", number, *row) for number in range(12) for row in times]
    pd.DataFrame(rows, columns=["File", "Patient", "Label", "Start (s)", "End (s)"]).to_excel(lab / "times.xlsx")
    settings = {"labels": {"afib": "AF", "N": "sinus"}, "leads": ["V1", 1], "rate": 200, "window_seconds": 8}
    datasets = []
    for sheet in ("sheet.csv", "times.xlsx"):
        read_own(plan_of("own_data", sheet=lab / sheet, **settings).datasets["windows"], {}, lab / f"{sheet}.npz")
        datasets.append(Dataset.open(lab / f"{sheet}.npz"))
    pd.testing.assert_frame_equal(datasets[0].table, datasets[1].table)
    first = datasets[0].table.query("record == 'r0.hea'")
    assert first["offset_s"].tolist() == [0, 8, 16, 24, 35, 43, 51, 59]
    assert first["label"].tolist() == ["sinus"] * 4 + ["AF"] * 4
    raw = wfdb.rdrecord(lab / "r0", 35 * 200, 43 * 200).p_signal[:, ::-1]
    assert np.allclose(datasets[1].x[4], (raw - raw.mean(axis=0)) / raw.std(axis=0), atol=1e-4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0.csv,a,AF,0,20\n0.csv,a,sinus,10,30", "both AF and sinus at 10 s"),
        ("0.csv,a,AF,0,20\n0.csv,b,sinus,20,30", "another subject"),
        ("0.csv,a,AF,20,10\n1.csv,b,sinus,,", "row 2 runs from '20' to '10'"),
        ("0.csv,a,AF,0,12:30\n1.csv,b,sinus,,", "h:mm:ss"),
        ('0.csv,a,AF,0,"1,200"\n1.csv,b,sinus,,', "h:mm:ss"),
        ("0.csv,#N/A,AF,,\n1.csv,b,sinus,,", "row 2 has no subject"),
        ("0.csv,7,AF,,\n1.csv,7.0,sinus,,", "in two ways"),
    ],
)
def test_a_mistake_in_the_intervals_is_named(lab, rows, message):
    (lab / "sheet.csv").write_text(f"file,subject,label,start,end\n{rows}\n")
    with pytest.raises(UserError, match=message):
        read_sheet(lab / "sheet.csv", lab)


def test_labels_that_differ_only_in_case_are_one_class(lab):
    with_columns(lab, label=["AF", "sinus", "af", "Sinus "] * 2 + ["AF", "sinus"])
    assert read_sheet(lab / "sheet.csv", lab).classes == ["AF", "sinus"]


def test_a_rate_with_a_thousands_mark_is_in_thousands(lab):
    assert with_columns(lab, fs="1,000").datasets["windows"].options["rows"][0]["fs"] == 1000


@pytest.mark.slow
def test_the_guides_own_network_on_two_leads_keeps_its_threshold_and_predicts(tmp_path):
    guide = (ROOT / "docs/own-data.md").read_text()
    project = Project.create(tmp_path / "project")
    lab = write_holters(project / "lab")
    block = re.findall(r"```yaml\n(.*?)```", guide, re.DOTALL)[1]
    (project / "config.yaml").write_text((ROOT / "config.yaml").read_text() + block)
    (project / "mine.py").write_text(re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1])
    settings = "own_data={patient_folds: 2, window_seconds: 2, audits: quick}"
    project.run("snakemake", "--cores", 2, "reports/own_data", "--config", settings)
    files = [path for path in project.folder.glob("results/laptop/own_data/**/*.csv") if "network-1" in str(path)]
    predictions = next(table for table in map(read_predictions, files) if "validation" in set(table["part"]))
    negatives = predictions.query("part == 'validation' and label == 'sinus'")
    assert 0.95 <= (negatives["predicted"] == "sinus").mean() < 0.95 + 1 / len(negatives) + 1e-9
    assert negatives["p_AF"].sub(0.5).abs().min() < 0.001
    report = project / "reports/laptop/own_data"
    assert pd.read_csv(report / "tables/classes-row.csv")["Class"].tolist() == ["AF"]

    final = report / "models/final"
    rows = ecgrepro.predict(lab / "r0.hea", model=final).beats
    assert (rows.query("40 < start_s < 70")["p_AF"].min()) > rows.query("end_s < 30")["p_AF"].median()
    samples = wfdb.rdrecord(lab / "r0").p_signal
    pd.testing.assert_frame_equal(ecgrepro.predict(samples, 200, model=final).beats, rows)
    samples[2000:3000, 1] = np.nan
    assert set(ecgrepro.predict(samples, 200, model=final).beats.query("9 <= start_s < 15")["label"]) == {"unreadable"}
    with pytest.raises(UserError, match="2 leads"):
        ecgrepro.predict(samples[:, 0], 200, model=final)
    assert main(["firmware", "--model", str(final), "-o", str(tmp_path / "kit")]) == 0
