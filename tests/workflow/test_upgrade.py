"""What was made with an earlier release must work with this one. The tests take those releases from git's history."""

import io
import json
import re
import shutil
import subprocess
import zipfile

import pandas as pd
import pytest
import yaml
from helpers import ROOT
from project import SMALL, Project

from ecgrepro.cli import main
from ecgrepro.config import resolve
from ecgrepro.datasets.dataset import Dataset
from ecgrepro.evaluation.predictions import read_predictions
from ecgrepro.runner import migration
from ecgrepro.runner.folder import files_to_give

FIRST, SECOND = RELEASES = ("f75990a", "e32837b")
ECGREPRO = ("python", "-c", "import sys; from ecgrepro.cli import main; sys.exit(main())")
OWN_RULE = """

rule {name}:
    input:
        layout.front_page["claims"],
    output:
        "{name}.txt",
    log:
        layout.log("{name}"),
    conda:
        ENVIRONMENT
    params:
        code=pipeline.code("mine"),
    script:
        "{folder}/mine.py"
"""
OWN_SCRIPT = """from ecgrepro.pipeline.job import job

with job(snakemake):
    open(snakemake.output[0], "w").write("mine")
"""


@pytest.fixture(scope="module", params=RELEASES)
def released(request, tmp_path_factory):
    archive = subprocess.run(["git", "archive", "--format=zip", request.param], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs the commit {request.param}: use a clone with its history")
    folder = tmp_path_factory.mktemp("released") / request.param
    with zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    Project(folder.parent, folder / "src").run(*ECGREPRO, "init", "study")
    return folder


@pytest.fixture
def old_folder(released, tmp_path):
    return shutil.copytree(released.parent / "study", tmp_path / "study")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and ".snakemake" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def migrate(folder):
    assert migration.is_from_earlier_release(folder)
    migration.migrate(folder, migration.plan_migration(folder))
    assert not migration.is_from_earlier_release(folder)


def test_an_untouched_folder_becomes_a_new_one(old_folder):
    migrate(old_folder)
    left = {name: text.decode() for name, text in contents(old_folder).items()}
    assert {name: text for name, text in left.items() if not name.startswith(("envs/", "before-"))} == files_to_give()


def test_an_edited_config_keeps_only_its_edits_and_comments(old_folder):
    edit(old_folder / "config.yaml", "      windows: 450\n", "      windows: 77 # ours\n")
    edit(old_folder / "config.yaml", "      minutes: 30\n", "")
    edit(old_folder / "config.yaml", "seed: 0\n", "seed: 3\n")
    migrate(old_folder)
    raw = yaml.safe_load(text := (old_folder / "config.yaml").read_text())
    assert raw["presets"] == {"laptop": {"heart_failure": {"windows": 77, "minutes": None}}}
    assert "# ours" in text
    config = resolve(raw)
    assert (config.seed, config.heart_failure.windows, config.gabor.epochs) == (3, 77, 12)


def test_edits_to_our_own_code_are_kept_and_named_on_every_run(old_folder):
    edit(old_folder / "workflow/scripts/train.py", "    fit_network(", "    print('mine')\n    fit_network(")
    edit(old_folder / "workflow/rules/train.smk", "../scripts/fit_head.py", "../scripts/my_head.py")
    migrate(old_folder)
    output = Project(old_folder, ROOT / "src").run(*ECGREPRO, "run", "--list-target-rules")
    for name, words in {"scripts/train.py": "print('mine')", "rules/train.smk": "my_head"}.items():
        assert words in (old_folder / f"workflow/{name}.yours").read_text()
        assert f"workflow/{name}.yours are NOT in use" in output


@pytest.mark.parametrize("writes", [1, 3])
def test_a_migration_that_was_stopped_ends_the_same(old_folder, tmp_path, monkeypatch, writes):
    edit(old_folder / "workflow/rules/train.smk", "rule train:\n", "rule train:\n    priority: 5\n")
    edit(old_folder / "config.yaml", "      windows: 450\n", "      windows: 77\n")
    migrate(whole := shutil.copytree(old_folder, tmp_path / "whole"))
    allowed = iter([migration.write_text] * writes)
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(migration, "write_text", lambda *arguments: next(allowed)(*arguments))
        migrate(old_folder)
    migrate(old_folder)
    assert contents(old_folder) == contents(whole)


def test_a_comment_at_the_margin_does_not_split_a_rule(old_folder):
    edit(old_folder / "workflow/rules/train.smk", "    output:\n", "# our cluster\n    priority: 5\n    output:\n")
    before = contents(old_folder)
    output = Project(old_folder, ROOT / "src").run(*ECGREPRO, "run", "-nF", "--list-rules")
    assert "my_train" in output
    assert contents(old_folder) == before


def test_the_docs_way_to_change_a_rule(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    change = re.search(r"```python\n(.*?)```", (ROOT / "docs/upgrading.md").read_text(), re.DOTALL)[1]
    (tmp_path / "Snakefile").write_text(f"{(tmp_path / 'Snakefile').read_text()}\n{change}")
    target = ("reports/heart_failure", "--dry-run", "--config", "preset=demo")
    assert "rule my_train:" in Project(tmp_path, ROOT / "src").run(*ECGREPRO, "run", *target)


def test_another_snakemake_project_is_left_alone(tmp_path):
    (tmp_path / "workflow/rules").mkdir(parents=True)
    (tmp_path / "Snakefile").write_text('include: "workflow/rules/common.smk"\n')
    (tmp_path / "workflow/rules/common.smk").write_text("from ecgrepro import predict\n")
    before = contents(tmp_path)
    for flags in ([], ["--dry-run"]):
        assert "nothing was changed" in Project(tmp_path, ROOT / "src").run(*ECGREPRO, "run", *flags, succeeds=False)
    assert contents(tmp_path) == before


def add_studies(package, released):
    """The example of that release's docs, and a copy of the study that they offer as the model for a paper."""
    studies = package / "src/ecgrepro/studies"
    (studies / "st_change").mkdir()
    text = (released / "docs/adding-a-study.md").read_text()
    (studies / "st_change/plan.py").write_text(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1])
    shutil.copytree(released / "src/ecgrepro/studies/heart_failure", studies / "my_paper")


def check_exports_predict_alike(old, new, released, exports, record, tmp_path):
    for export in exports:
        command = (*ECGREPRO, "predict", record, "--lead", 1, "--model", export, "-o", tmp_path / "out.csv")
        old.run(*command)
        then = (tmp_path / "out.csv").read_text().splitlines()
        new.run(*command)
        now = (tmp_path / "out.csv").read_text().splitlines()
        if (released.name, export.name) == (FIRST, "beats"):
            # That release took the end of a recording for a pause, and called this last normal beat S.
            assert (then.pop().split(",")[:2], now.pop().split(",")[:2]) == (["119.585", "S"], ["119.585", "N"])
        if (released.name, export.name) == (SECOND, "beats"):
            # Its networks now get the lead with the mains taken out, which moves their probabilities a little.
            then, now = (pd.DataFrame([line.split(",")[:2] for line in rows[1:]]) for rows in (then, now))
            assert (now[0].astype(float) - then[0].astype(float)).abs().max() < 0.05
            assert (now[1] == then[1]).mean() > 0.98
        else:
            assert now == then


def test_a_released_folder_runs_on_with_its_edits_studies_exports_and_predictions(
    released, old_folder, simulated_mirror, tmp_path
):
    before, after = shutil.copytree(released, tmp_path / "before"), Project.create(tmp_path / "after").folder
    for package in (before, after):
        add_studies(package, released)
    old, new = (Project(old_folder, package / "src") for package in (before, after))
    mine = {"studies": ["my_paper", "st_change"], "my_paper": SMALL["heart_failure"] | {"export": True}}
    del mine["my_paper"]["exploratory_draws"]
    if released.name == FIRST:
        del mine["my_paper"]["search"]
    edit(old / "config.yaml", "mirror: physionet\n", yaml.safe_dump(mine | {"mirror": str(simulated_mirror)}))
    edit(old / "profiles/slurm/config.yaml", "default-resources:\n", "default-resources:\n  slurm_account: lab\n")
    edit(old / "workflow/rules/train.smk", "rule train:\n", "rule train:\n    priority: 5\n")
    for name, file, scripts in (
        ("mine", "Snakefile", "workflow/scripts"),
        ("more", "workflow/rules/report.smk", "../scripts"),
    ):
        (old / file).write_text((old / file).read_text() + OWN_RULE.format(name=name, folder=scripts))
    (old / "workflow/scripts/mine.py").write_text(OWN_SCRIPT)
    old.run(*ECGREPRO, "run")
    # The first release scored its int8 files with other kernels than a device's.
    predictions = {name: one for name, one in old.findings().items() if re.match("results.*(?<!int8.csv)$", name)}
    report = shutil.copytree(old / "reports/laptop", tmp_path / "old report")
    columns = list(pd.read_csv(report / "claims.csv").columns)

    # What it stored opens.
    assert all(len(read_predictions(old / name)) for name in predictions)
    assert len(Dataset.open(old / "results/laptop/my_paper/segments/windows.npz").x)
    assert main(["publish", str(report), "-o", str(tmp_path / "published")]) == 0
    exports = (report / "my_paper/models/patient-cnn-1", released / "src/ecgrepro/trained/beats")
    check_exports_predict_alike(old, new, released, exports, simulated_mirror / "chfdb/1.0.0/chf01", tmp_path)

    # What its docs showed works.
    assert "Use `ecgrepro run`" in new.build(succeeds=False)
    untouched = contents(old_folder)
    assert "my_train" in new.run(*ECGREPRO, "run", "--dry-run")
    assert contents(old_folder) == untouched
    output = new.run(*ECGREPRO, "run", "reports/all", "mine", "more")
    assert "priority: 5" in output
    assert "NOT in use" not in output
    assert "my_paper's report.py is not used" in output
    assert (new / "mine.txt").read_text() == (new / "more.txt").read_text() == "mine"
    assert "slurm_account: lab" in (new / "profiles/slurm/config.yaml").read_text()
    assert len(predictions) == 8
    assert predictions.items() <= new.findings().items()
    assert list(pd.read_csv(new / "reports/laptop/claims.csv").columns)[: len(columns)] == columns
    assert json.loads((new / "reports/laptop/my_paper/summary.json").read_text())["headlines"]
    assert "Nothing to be done" in new.build()
    if released.name == SECOND:
        published = shutil.copytree(released / "docs/results", tmp_path / "its results")
        assert main(["publish", str(new / "reports/laptop"), "-o", str(published), "--only", "st_change"]) == 0
        for path in released.glob("docs/results/*/study.json"):
            now = json.loads((published / path.parent.name / path.name).read_text())
            then = json.loads(path.read_text())
            assert (now["findings"], now["exhibits"]) == (then["findings"], then["exhibits"])
