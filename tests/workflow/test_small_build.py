"""One small build on the real Snakemake, the main checks of what reruns after it, and the API's examples."""

import csv
import doctest
import json
import pkgutil
import pydoc
import runpy
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import ROOT, paper
from project import FROM_RAW, GRID, RUNS, overwrite_keeping_the_date

import ecgrepro
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.judge import Judge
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


PUBLIC_NAMES = [name for section in runpy.run_path(str(ROOT / "docs/generate.py"))["API"].values() for name in section]


@pytest.fixture(scope="module")
def example_folder(built, simulated_mirror, tmp_path_factory):
    folder = built.copy_to(tmp_path_factory.mktemp("examples") / "folder").folder
    shutil.rmtree(folder / "studies")  # so that this process does not import it
    samples = wfdb.rdrecord(simulated_mirror / "mitdb/1.0.0/100", sampto=360 * 60).p_signal[:, 0]
    pd.DataFrame({"time": np.arange(len(samples)) / 360, "ECG": samples}).to_csv(folder / "my-ecg.csv", index=False)
    return folder


@pytest.mark.parametrize("name", PUBLIC_NAMES)
def test_every_public_name_has_examples_that_run(example_folder, monkeypatch, name):
    monkeypatch.chdir(example_folder)
    examples = doctest.DocTestFinder().find(pkgutil.resolve_name(f"ecgrepro.{name}"), name, globs={})
    assert any(one.examples for one in examples if one.name == name)
    for one in examples:
        assert doctest.DocTestRunner().run(one, clear_globs=False).failed == 0
        if judge_study := one.globs.get("judge_study"):
            judge_study(
                Judge(Evidence(example_folder / "results/laptop/heart_failure/evidence"), paper("heart_failure"))
            )


def test_help_and_tab_completion_show_the_public_names_and_the_version():
    assert set(dir(ecgrepro)) == {*ecgrepro.__all__, "__version__"}
    assert set(ecgrepro.__all__) - {"WORKFLOW"} <= set(PUBLIC_NAMES)
    text = pydoc.render_doc(ecgrepro, renderer=pydoc.plaintext)
    assert all(getattr(ecgrepro, name).__doc__.splitlines()[0] in text for name in ("predict", "load", "Result"))
    assert ecgrepro.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
