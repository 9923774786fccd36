"""Each documented way to start a run, in a folder of its own that nothing has run in."""

import re
import shlex

import pandas as pd
import pytest
import yaml
from helpers import ROOT
from project import SMALL, Project, study_from_the_docs

from ecgrepro.cli import main

# One small study, so that each command takes seconds. The command itself is not changed.
TINY = {"studies": ["heart_failure"], "heart_failure": SMALL["heart_failure"] | {"heads": []}}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "docs/studies").glob("*.md"))]
BLOCKS = [block for page in PAGES for block in re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL)]
RUN_COMMANDS = sorted(
    {
        shlex.join(shlex.split(line, comments=True))
        for block in BLOCKS
        for line in block.splitlines()
        if line.startswith(("snakemake ", "ecgrepro run"))
    }
)


@pytest.fixture
def empty(tmp_path):
    assert main(["init", str(tmp_path / "new")]) == 0
    return Project(tmp_path / "new", ROOT / "src")


def configure(project, **settings):
    (project / "config.yaml").write_text(
        yaml.safe_dump(yaml.safe_load((project / "config.yaml").read_text()) | settings)
    )


@pytest.mark.parametrize(
    "command", [one for one in RUN_COMMANDS if "own_data" not in one]
)  # test_own_data.py runs that
def test_every_run_command_in_the_docs_finds_its_jobs(empty, command):
    (empty / "studies/st_change").mkdir(parents=True)
    (empty / "studies/st_change/plan.py").write_text(study_from_the_docs())
    program, _, arguments = command.replace("ecgrepro run", "ecgrepro-run").partition(" ")
    output = empty.run(*program.split("-"), "--dry-run", *shlex.split(arguments), "--quiet", "rules")
    assert re.search(r"^train +\d+$", output, re.M)


def test_the_default_target_has_the_papers_beats_and_the_users_study_but_not_the_shipped_models(empty):
    (empty / "studies/st_change").mkdir(parents=True)
    (empty / "studies/st_change/plan.py").write_text(study_from_the_docs())
    reported = lambda *targets: set(  # noqa: E731
        re.findall(
            r"Writing the report of (\w+)", empty.run("ecgrepro", "run", *targets, "-n", "--config", "preset=demo")
        )
    )
    papers = {"arrhythmia", "gabor", "heart_failure", "scalogram", "whole_record"}
    assert reported() == papers | {"beats", "st_change"}
    assert reported("reports/rhythm", "reports/sturdy_heart_failure") == {"rhythm", "sturdy_heart_failure"}


def test_a_named_demo_keeps_its_name_and_prints_each_training_and_then_its_results(empty):
    configure(empty, **TINY)
    command = ("ecgrepro", "run", "--config", "preset=demo", "name=1.10")
    output = empty.run(*command)
    assert sorted(path.name for path in (empty / "results").iterdir()) == ["1.10", "reuse"]

    trainings = dict(re.findall(r"heart_failure (\S+): test accuracy ([\d.]+)%", output))
    assert set(trainings) == {path.name for path in (empty / "results/1.10/heart_failure/runs").iterdir()}
    for run, accuracy in trainings.items():
        rows = pd.read_csv(empty / f"results/1.10/heart_failure/runs/{run}/predictions/network.csv", skiprows=1)
        assert float(accuracy) == pytest.approx(
            100 * rows.query("part == 'test'").eval("label == predicted").mean(), abs=0.06
        )
    assert len(output.splitlines()) < 20
    assert "rule train:" in next(empty.folder.glob(".snakemake/log/*.log")).read_text()

    claims = pd.read_csv(empty / "reports/1.10/claims.csv").query("table == 'headline'")
    paper, patient = (claims.query(f"protocol == '{name}'")["measured"].iloc[0] for name in ("paper", "patient"))
    for ending in (output, empty.run(*command)):  # the second has nothing to do
        assert re.search(rf"^heart_failure \[1\] +99.31 +{paper:.1f} +{patient:.1f} ", ending, re.M)
        assert ending.splitlines()[-1] == f"The report is at {empty.folder}/reports/1.10/heart_failure/index.html"


def test_dvc_repro_with_the_demo_preset(empty, tmp_path):
    configure(empty, preset="demo", **TINY)
    for command in ("git init --quiet", "dvc init", f"dvc remote add --default lab {tmp_path}/remote", "dvc repro"):
        empty.run(*command.split())
    for command in ("git add .", "git commit --quiet --message results", "dvc push", f"git clone . {tmp_path}/clone"):
        empty.run(*command.split())
    clone = Project(tmp_path / "clone", ROOT / "src")
    clone.run("dvc", "pull")
    assert clone.findings() == empty.findings() != {}
    assert "Nothing to be done" in clone.run("dvc", "repro")


def test_a_repeated_key_stops_the_run_and_names_both_lines(empty):
    (empty / "config.yaml").write_text("gabor: {epochs: 1}\npreset: demo\ngabor: {folds: 2}\n")
    output = empty.run("ecgrepro", "run", succeeds=False)
    assert "`gabor` twice, on lines 1 and 3" in output
    assert "Traceback" not in output


def test_help_is_short_and_runs_nothing(empty, monkeypatch, capsys):
    monkeypatch.chdir(empty.folder)
    with pytest.raises(SystemExit, match="0"):
        main(["run", "reports/all", "--help"])
    text = capsys.readouterr().out
    assert text.startswith("usage: ecgrepro run")
    assert len(text.splitlines()) < 40
