"""One small build on the real Snakemake, and the main checks of what reruns after it."""

import csv
import json

import pytest
from project import FROM_RAW, GRID, RUNS, overwrite_keeping_the_date

from ecgrepro.core.files import sha256
from ecgrepro.data.simulation import cohort as simulate


def test_a_study_added_from_the_docs_gets_a_report(built):
    with (built / "reports/laptop/claims.csv").open() as file:
        claims = [claim for claim in csv.DictReader(file) if claim["study"] == "st_change"]
    assert {claim["metric"] for claim in claims} >= {"accuracy", "subject_accuracy"}
    # The preset is laptop, but the files are simulated, and the report must know.
    assert "SIMULATED" in (built / "reports/laptop/st_change/index.html").read_text()


def test_a_report_carries_its_provenance(built):
    origin = json.loads((built / "reports/laptop/heart_failure/provenance.json").read_text())
    assert origin["commit"] == built.run("git", "rev-parse", "HEAD").strip()
    assert origin["config"]["heart_failure"]["epochs"] == 2
    assert sha256(built / "mirror/chfdb/1.0.0/chf01.dat") in origin["inputs"].values()
    assert "keras" in origin["packages"][0]
    assert origin["hardware"]


def test_a_second_call_does_nothing(built):
    assert "Nothing to be done" in built.build()


def test_moving_touching_commenting_and_switching_branch_rerun_nothing(project):
    project.run("git", "switch", "--quiet", "--create", "other")
    project.change_code("models/fast/batched_steps.py")
    project.run("git", "commit", "--quiet", "--all", "--message", "other")
    project.run("git", "switch", "--quiet", "main")
    project.edit("src/ecgrepro/signals/windows.py", "\ndef ", "\n# A comment.\ndef ")
    for path in sorted(project.folder.glob("[!.]*/**/*.*"), reverse=True):
        path.touch()
    (project / "mirror").rename(project / "elsewhere")
    assert project.pending("--config", "mirror=elsewhere") == {}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (GRID, {"fit_head": RUNS, "report_study": 1}),
        (("--config", "st_change={epochs: 3}"), {"train": 2, "report_study": 1}),
        (("--config", "download={retries: 1}", "gpu=true"), {}),
    ],
)
def test_a_setting_reruns_only_its_own_part(project, arguments, expected):
    assert project.pending(*arguments) == expected


def test_a_changed_raw_file_reruns_what_follows(project):
    folder = project / "mirror/chfdb/1.0.0"
    overwrite_keeping_the_date(folder / "chf01.dat")
    simulate.write_lists(folder, (folder / "RECORDS").read_text().split())
    assert project.pending() == FROM_RAW


def test_a_missing_intermediate_is_rebuilt(project):
    (project / "results/laptop/heart_failure/runs/paper-cnn-1/model.keras").unlink()
    assert project.pending() == {"train": 1, "fit_head": 1, "report_study": 1}


def test_a_change_to_the_heads_code_refits_only_the_heads(project):
    project.change_code("models/heads.py")
    assert project.pending() == {"fit_head": RUNS, "report_study": 1}


def test_a_change_to_the_verdict_rule_needs_no_training(project):
    project.change_code("analysis/verdicts.py")
    assert project.every_pending() == {"judge": 2, "report_study": 2}
