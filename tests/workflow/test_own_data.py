import os
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, plan_of
from project import Project
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss

import ecgrepro
from ecgrepro.cli import main
from ecgrepro.core.errors import UserError
from ecgrepro.data.datasets.checking import skipped_records
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.datasets.user_recordings import read_own
from ecgrepro.data.recordings.sheet import read_sheet
from ecgrepro.data.simulation import heart
from ecgrepro.data.splits import make_split
from ecgrepro.evaluation import calibration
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
    probabilities = pd.read_csv(project / "reports/laptop/own_data/tables/probabilities.csv")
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


def test_calibration_is_scikit_learns_where_each_subject_has_one_window():
    random = np.random.default_rng(0)
    said = random.uniform(size=500)
    is_ill = random.uniform(size=500) < said**2
    frame = pd.DataFrame({"subject": range(500), "label": np.where(is_ill, "ill", "well"), "p_ill": said})
    assert np.allclose(
        calibration.reliability(frame, "ill")[["found", "said"]].T, calibration_curve(is_ill, said, n_bins=10)
    )
    assert calibration.brier_score(frame, "ill") == pytest.approx(brier_score_loss(is_ill, said))
