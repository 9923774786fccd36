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

import ecgrepro
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import read_facts
from ecgrepro.analysis.runs import StoredRun
from ecgrepro.cli import main
from ecgrepro.core.store import read_arrays, read_json
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.evaluation.predictions import read_predictions
from ecgrepro.runner import migration
from ecgrepro.runner.config import resolve
from ecgrepro.runner.user_folder import starter_files

FIRST, SECOND = RELEASES = ("f75990a", "e32837b")  # their folders have a copy of every rule
THIRD = "6347642"
ECGREPRO = ("python", "-c", "import sys; from ecgrepro.cli import main; sys.exit(main())")
OWN_RULE = """

rule {name}:
    input:
        layout.front_page["claims"],
    output:
        "{name}.txt",
    log:
        layout.log("{name}"),
    params:
        code=pipeline.code("mine"),
    script:
        "{folder}/mine.py"
"""
OWN_SCRIPT = """from ecgrepro.pipeline.job import job

with job(snakemake):
    open(snakemake.output[0], "w").write("mine")
"""


def unpack_release(commit, parent):
    """Return the release's source. The folder that its `ecgrepro init` makes is beside it."""
    archive = subprocess.run(["git", "archive", "--format=zip", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs the commit {commit}: use a clone with its history")
    folder = parent / commit
    with zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    Project(folder.parent, folder / "src").run(*ECGREPRO, "init", "study")
    return folder


@pytest.fixture(scope="module", params=RELEASES)
def released(request, tmp_path_factory):
    return unpack_release(request.param, tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="module")
def third(tmp_path_factory):
    return unpack_release(THIRD, tmp_path_factory.mktemp("released"))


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
    backup = migration.migrate(folder)
    assert not migration.is_from_earlier_release(folder)
    return backup


def test_every_file_stays_as_it_was_or_is_in_the_backup_and_the_settings_still_hold(old_folder):
    edit(old_folder / "config.yaml", "      windows: 450\n", "      windows: 77 # ours\n")
    edit(old_folder / "profiles/default/config.yaml", "scheduler: greedy\n", "scheduler: ilp\n")
    edit(old_folder / "workflow/scripts/train.py", "    fit_network(", "    print('mine')\n    fit_network(")
    (old_folder / "workflow/scripts/judge.py").write_text("# The user's own, with a name that we now use too.\n")
    before = contents(old_folder)
    backup = contents(migrate(old_folder))
    after = contents(old_folder)
    assert all(content in (after.get(name), backup.get(name)) for name, content in before.items())
    assert [name for name in after if name.startswith("workflow/")] == ["workflow/scripts/judge.py"]
    assert after["Snakefile"].decode() == starter_files()["Snakefile"]
    assert resolve(yaml.safe_load(after["config.yaml"])).heart_failure.windows == 77
    profile = yaml.safe_load(after["profiles/default/config.yaml"])
    assert (profile["scheduler"], profile["logger"]) == ("ilp", ["ecgrepro"])


def test_a_second_migration_keeps_the_new_edits_and_the_first_backup(old_folder, released):
    edit(old_folder / "workflow/rules/train.smk", "rule train:\n", "rule train:\n    priority: 5\n")
    first = migrate(old_folder)
    kept = contents(first)
    shutil.copytree(released.parent / "study", old_folder, dirs_exist_ok=True)  # as `git checkout .` would
    edit(old_folder / "workflow/rules/train.smk", "rule train:\n", "rule train:\n    priority: 9\n")
    assert "priority: 9" in (migrate(old_folder) / "workflow/rules/train.smk").read_text()
    assert contents(first) == kept


@pytest.mark.parametrize("writes", [0, 1])
def test_a_migration_that_was_stopped_ends_the_same(old_folder, tmp_path, monkeypatch, writes):
    edit(old_folder / "workflow/rules/train.smk", "rule train:\n", "rule train:\n    priority: 5\n")
    migrate(whole := shutil.copytree(old_folder, tmp_path / "whole"))
    allowed = iter([migration.write_text] * writes)
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(migration, "write_text", lambda *arguments: next(allowed)(*arguments))
        migrate(old_folder)
    shutil.rmtree(migrate(old_folder))
    assert contents(old_folder) == contents(whole)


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
        (tmp_path / "out.csv").unlink()
        new.run(*command)
        now = (tmp_path / "out.csv").read_text().splitlines()
        (tmp_path / "out.csv").unlink()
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

    # The migration says what to carry over, and the user's own rules work once that is done.
    untouched = contents(old_folder)
    assert "earlier release" in new.run(*ECGREPRO, "run", "--dry-run")
    assert contents(old_folder) == untouched
    assert "backups/1" in new.run(*ECGREPRO, "run")
    assert "priority: 5" in (new / "backups/1/workflow/rules/train.smk").read_text()
    rules = "".join(OWN_RULE.format(name=name, folder="workflow/scripts") for name in ("mine", "more"))
    (new / "Snakefile").write_text((new / "Snakefile").read_text() + rules)
    new.edit("workflow/scripts/mine.py", "from ecgrepro.pipeline.job import", "from ecgrepro import")
    new.run(*ECGREPRO, "run", "mine", "more")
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


def first_block(release, page, language):
    return re.search(rf"```{language}\n(.*?)```", (release / "docs" / page).read_text(), re.DOTALL)[1]


def test_a_folder_of_the_third_release_runs_on_unchanged_and_all_that_it_stored_opens(
    third, simulated_mirror, tmp_path, monkeypatch
):
    folder = shutil.copytree(third.parent / "study", tmp_path / "study")
    old, new = Project(folder, third / "src"), Project(folder, ROOT / "src")
    (folder / "studies/st_change").mkdir(parents=True)
    (folder / "studies/st_change/plan.py").write_text(first_block(third, "adding-a-study.md", "python"))
    (folder / "trees.py").write_text(re.search("<<END\n(.*?)END", first_block(third, "own-model.md", "sh"), re.S)[1])
    (folder / "workflow/scripts").mkdir(parents=True)
    (folder / "workflow/scripts/mine.py").write_text(OWN_SCRIPT.replace("ecgrepro.pipeline.job", "ecgrepro"))
    rules = [first_block(third, "upgrading.md", "python"), OWN_RULE.format(name="mine", folder="workflow/scripts")]
    (folder / "Snakefile").write_text("\n".join([(folder / "Snakefile").read_text(), *rules]))
    settings = SMALL | {"mirror": str(simulated_mirror)}
    settings["heart_failure"] = SMALL["heart_failure"] | {"export": True, "rivals": {"trees": "trees:trees"}}
    (folder / "config.yaml").write_text(yaml.safe_dump(settings))
    old.run(*ECGREPRO, "run", "reports/all", "mine")
    predictions = {name: content for name, content in old.findings().items() if name.startswith("results")}
    claims = pd.read_csv(folder / "reports/laptop/claims.csv")

    monkeypatch.chdir(folder)
    assert all(len(read_predictions(name)) for name in predictions)
    assert Evidence(folder / "results/laptop/heart_failure/evidence").lacking() == []
    assert read_facts("results/laptop/heart_failure/facts.json").answer.published == 99.31
    assert read_json("results/laptop/jobs.json", "jobs")["records"]
    assert read_arrays(next(folder.glob("results/reuse/*.npz")), "result")[1]
    assert "trees" in set(ecgrepro.load("heart_failure").predictions["model"])
    assert main(["publish", "reports/laptop", "-o", str(tmp_path / "pages")]) == 0
    exports = [folder / "reports/laptop/heart_failure/models/patient-cnn-1", third / "src/ecgrepro/trained/rhythm"]
    check_exports_predict_alike(old, new, third, exports, simulated_mirror / "chfdb/1.0.0/chf01", tmp_path)

    (folder / "mine.txt").unlink()
    new.run(*ECGREPRO, "run", "reports/all", "mine")
    assert (folder / "mine.txt").read_text() == "mine"
    assert len(predictions) == 16
    assert predictions.items() <= new.findings().items()
    kept = ["study", "table", "model", "protocol", "metric", "published", "measured"]
    now = pd.read_csv(folder / "reports/laptop/claims.csv")
    pd.testing.assert_frame_equal(now[kept], claims[kept])
    # The changelog names the intervals that are now wider.
    is_widened = claims["measured"].isin([0, 100]) | claims["metric"].str.startswith("precision")
    ends = ["ci_low", "ci_high"]
    pd.testing.assert_frame_equal(now.loc[~is_widened, ends], claims.loc[~is_widened, ends])
    assert not ((now["ci_low"] > claims["ci_low"]) | (now["ci_high"] < claims["ci_high"])).any()
    pages = shutil.copytree(third / "docs/results", tmp_path / "its results")
    assert main(["publish", "reports/laptop", "-o", str(pages), "--only", "st_change"]) == 0
    for path in third.glob("docs/results/*/study.json"):
        now = json.loads((pages / path.parent.name / path.name).read_text())
        assert now.items() >= json.loads(path.read_text()).items()


def test_the_third_releases_published_evidence_opens_whole(third, tmp_path):
    checkout = Project(shutil.copytree(third, tmp_path / "checkout"))
    checkout.run("git", "init", "--quiet")
    checkout.run("dvc", "pull", "archive/evidence.dvc")
    run = StoredRun.find(checkout / "archive/evidence")
    assert len(run.studies) == 8
    assert all(run.open(study).origins() for study in run.studies)
