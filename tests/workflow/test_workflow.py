"""The workflow's promises, on the real Snakemake, DVC, git and SLURM."""

import json
import os
import platform
import re
import shutil
import signal
import time
from itertools import accumulate, pairwise
from pathlib import Path

import pytest
from helpers import ROOT
from project import FROM_RAW, GRID, RUNS, Project, overwrite_keeping_the_date

from ecgrepro.core.files import sha256

SEGMENTS = "results/laptop/heart_failure/segments/windows.npz"
MODEL = Path("results/laptop/st_change/runs/patient-cnn-1/model.keras")
SHOW_ONEDNN = "from tensorflow.python.util import _pywrap_util_port as port; print('oneDNN', port.IsMklEnabled())"
PRESETS = ("laptop", "paper")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("report/figures.py", {"report_study": 2}),
        ("studies/heart_failure/paper.yaml", {"report_study": 1}),
        ("data/spreadsheet.py", {}),
        ("models/networks/gabor.py", {}),
        (
            "signals/windows.py",
            {"segment": 2, "train": RUNS + 2, "fit_estimator": RUNS, "fit_head": RUNS, "report_study": 2},
        ),
    ],
)
def test_code_reruns_the_stages_that_use_it(project, name, expected):
    project.change_code(name)
    assert project.pending() == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("studies/heart_failure/words.jinja", {"report_study": 1}),
        ("evaluation/bootstrap.py", {"judge": 2, "report_study": 2}),
    ],
)
def test_a_change_of_words_or_statistics_needs_no_training(project, name, expected):
    project.change_code(name)
    assert project.every_pending() == expected


def test_a_damaged_record_is_skipped_and_named_until_it_is_mended(project, built):
    signal = project / "mirror/stdb/1.0.0/302.dat"
    signal.rename(project / "302.dat")
    shutil.rmtree(project / "data/real/stdb")
    for output in (project.build(), project.build()):  # the second has nothing to do
        assert "stdb/302: Could not get stdb/1.0.0/302.dat" in output
    assert "Could not get stdb/1.0.0/302.dat" in (project / "reports/laptop/st_change/index.html").read_text()
    assert "1 record was skipped" in (project / "reports/laptop/index.html").read_text()
    assert "skipped stdb/302" in (project / "reports/laptop/claims.csv").read_text()
    (project / "302.dat").rename(signal)
    assert "skipped" not in project.build()
    assert project.findings() == built.findings()


def test_missing_annotations_stop_a_study_before_any_of_its_training(fresh):
    """Only an audit reads them, and Snakemake would be free to leave its download to the end."""
    fresh.edit("studies/st_change/plan.py", "import Fit,", "import Audit, Fit,")
    outside = 'windows.model_copy(update={"sources": (Source(database="chfdb"),)})'
    audits = '{"outside": Audit(kind="outside", experiment="cnn", dataset="outside")}'
    fresh.edit(
        "studies/st_change/plan.py",
        ": windows}, runs=runs",
        f': windows, "outside": {outside}}}, runs=runs, audits={audits}',
    )
    output = fresh.run("snakemake", "--cores", "8", "reports/st_change", succeeds=False)
    assert "chf01.atr is missing" in output.rpartition("Not finished")[2]
    assert not list(fresh.folder.glob("logs/*/*/train/*"))


def test_a_report_whose_code_has_changed_leaves_the_front_page_though_its_study_was_not_named(project):
    (project / "reports/laptop/heart_failure/notes.txt").write_text("mine")
    (project / "reports/laptop/claims.csv").write_text("edited")
    project.change_code("models/heads.py")
    output = project.run("snakemake", "--cores", "2", "reports/st_change")
    assert "Nothing to be done" in output
    assert "reports/heart_failure" in output
    assert not (project / "reports/laptop/heart_failure").exists()
    assert list(json.loads((project / "reports/laptop/metrics.json").read_text())) == ["simulated", "st_change"]
    assert {path.read_text() for path in project.folder.glob("backups/**/*.*")} == {"mine", "edited"}


def test_a_damaged_cached_file_is_fetched_again(project):
    overwrite_keeping_the_date(next(project.folder.glob("data/real/chfdb/*/chf01.dat")))
    assert project.pending() == FROM_RAW


def test_deleted_data_and_other_segmenting_code_retrain_nothing(project, built):
    shutil.rmtree(project / "data")
    project.change_code("signals/windows.py")
    project.build()
    assert set(project.reused().values()) == {True}
    assert project.findings() == built.findings()
    assert project.pending() == {}


def test_another_preset_reuses_results_and_a_damaged_one_is_made_again(project):
    receipt = json.loads((project / f"{MODEL.parent}/.model.keras.key.json").read_text())
    overwrite_keeping_the_date(project / f"results/reuse/{receipt['key']}.npz")
    models = [f"results/paper/st_change/runs/patient-cnn-{fold}/model.keras" for fold in (1, 2)]
    project.run("snakemake", "--cores", "2", *models, "--config", "preset=paper")
    assert [project.reused()[f"paper/st_change/train/patient-cnn-{fold}.log"] for fold in (1, 2)] == [False, True]
    ours = [(project / f"results/{preset}/st_change/runs/patient-cnn-1/predictions/network.csv") for preset in PRESETS]
    assert ours[0].read_bytes() == ours[1].read_bytes()


@pytest.mark.parametrize("option", [["--forceall"], ["--forcerun", "train"], ["--force"]], ids=str)
def test_forcing_really_retrains(project, option):
    (log := project / "logs/laptop/st_change/train/patient-cnn-1.log").unlink()
    project.run("snakemake", "--cores", "2", MODEL, *option)
    assert "epoch 1:" in log.read_text()


def test_each_gpu_has_one_job_at_a_time(project, two_gpus):
    script = project / "workflow/scripts/train.py"
    noting = "    import os, time\n    began = time.time()\n    fit_network("
    note = "    print('ON', os.environ['CUDA_VISIBLE_DEVICES'], began, time.time())\n"
    script.write_text(script.read_text().replace("    fit_network(", noting) + note)
    models = [path.relative_to(project.folder) for path in project.folder.glob("results/*/heart*/runs/*/model.keras")]
    project.run("snakemake", "--cores", "8", *models, "--config", "gpu=true")
    output = project.snakemakes_log()
    assert "Execute 2 jobs" in output
    steps = re.findall(r"^localrule train:|^Finished jobid", output, re.M)
    assert max(accumulate(-1 if step.startswith("Finished") else 1 for step in steps)) == 2
    logs = project.folder.glob("logs/laptop/heart_failure/train/*.log")
    spans = sorted(re.search(r"^ON (.*) (.*) (.*)", log.read_text(), re.M).groups() for log in logs)
    assert {device for device, *_ in spans} == {"GPU-a", "GPU-b"}
    assert all(float(one[2]) < float(next_[1]) for one, next_ in pairwise(spans) if one[0] == next_[0])


def test_a_terminal_gets_progress_and_a_failure_gets_its_cause_and_log(project):
    output = project.on_a_terminal("--cores", "2", "reports/st_change", "--config", "st_change={epochs: 6}")
    assert re.search(r"\d of 8 jobs in \d+ s, about \d+ s left", output)
    assert "train st_change patient-cnn-1" in output
    assert "The report is at" in output
    assert "localrule" not in output
    overwrite_keeping_the_date(project / SEGMENTS)
    output = project.on_a_terminal("--cores", "1", "reports/heart_failure")
    assert re.search(rf"failed\.\s+{SEGMENTS} is truncated .*\s+Its log is logs/laptop/heart_failure/", output)
    assert "Traceback" not in output


def test_a_training_is_the_same_whatever_ran_first_and_whatever_home_holds(project, built, tmp_path, monkeypatch):
    """The first job turns oneDNN off as a timing does, the user has a keras.json, and HOME cannot be written."""
    project.edit("workflow/scripts/train.py", "    fit_network(", f"    {SHOW_ONEDNN}\n    fit_network(")
    project.edit(
        "workflow/scripts/segment.py", "with job(", "import os; os.environ['TF_ENABLE_ONEDNN_OPTS'] = '0'\nwith job("
    )
    theirs = {"backend": "torch", "image_data_format": "channels_first", "floatx": "float16", "epsilon": 0.01}
    (tmp_path / "keras.json").write_text(json.dumps(theirs))
    monkeypatch.setenv("KERAS_HOME", str(tmp_path))
    home = (
        "env",
        "-u",
        "XDG_CACHE_HOME",
        f"HOME={tmp_path}/keras.json/home",
    )  # root can write anywhere but below a file
    assert "Traceback" not in project.run(*home, "ecgrepro", "run", "reports/st_change", "--cores", "1")
    log = (project / "logs/laptop/st_change/train/patient-cnn-1.log").read_text()
    assert f"oneDNN {platform.machine() == 'x86_64'}" in log
    name = f"{MODEL.parent}/predictions/network.csv"
    assert project.findings()[name] == built.findings()[name]


def test_ctrl_c_ends_a_run_quietly_and_the_next_goes_on(project):
    arguments = ("reports/st_change", "--config", "st_change={epochs: 400}")
    process = project.start("env", "--default-signal=INT", "snakemake", "--cores", "2", *arguments)
    while len(list(project.folder.glob("results/*/st_change/runs/*/checkpoint-0.npz"))) < 2:
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate()[0]
    assert "Traceback" not in output, output
    assert "Run the same command" in output
    assert project.pending(*arguments[1:])["train"] == 2


@pytest.mark.parametrize("link", ["symlink", "hardlink"])
def test_a_run_never_writes_through_dvcs_links(project, link):
    """As a dvc.yaml from before 0.3 has it, with Snakemake's own records among the outputs."""
    project.edit("dvc.yaml", "    outs:\n", "    outs:\n      - .snakemake/metadata:\n          persist: true\n")
    project.run("dvc", "config", "cache.type", link)
    project.run("dvc", "repro")
    assert project.every_pending() == {}
    cached = {path: sha256(path) for path in (project / ".dvc/cache/files").rglob("*") if path.is_file()}
    project.build(*GRID)
    assert {path: sha256(path) for path in cached} == cached
    project.run("dvc", "checkout", "--force")
    assert project.every_pending() == {}
    assert project.pending(*GRID) == {"fit_head": RUNS, "report_study": 1}


def test_a_job_that_is_killed_says_so(project):
    project.edit(
        "workflow/scripts/train.py", "    fit_network(", "    import os; os.kill(os.getpid(), 9); fit_network("
    )
    assert "for want of memory" in project.run("snakemake", "--cores", "1", MODEL, succeeds=False)


def test_a_first_real_run_says_what_it_costs_and_a_container_is_refused(tmp_path):
    project = Project.create(tmp_path / "shipped")
    output = project.build("--dry-run", "--quiet", "rules")
    assert re.search(r"download +\d\.\d\d GB.*\n +disk +\d.*\n +time .* on 2 cores", output)
    assert re.search(r"download +[\d.]+ GB", output)[0].split()[1] + " GB" in (ROOT / "README.md").read_text()
    assert "is not offered" in project.build("--sdm", "apptainer", succeeds=False)


def test_a_damaged_intermediate_behind_an_old_date_is_a_clear_error(project):
    overwrite_keeping_the_date(project / SEGMENTS)
    output = project.build(succeeds=False)
    assert f"{SEGMENTS} is truncated or damaged" in output
    assert "Traceback" not in output
    assert "heart_failure," not in (project / "reports/laptop/claims.csv").read_text()
    assert not (project / "reports/laptop/heart_failure").exists()


def test_a_failed_try_at_another_mirror_leaves_no_report_and_costs_no_training(project):
    (project / "empty").mkdir()
    assert "has no usable record" in project.build("--config", "mirror=empty", succeeds=False)
    assert not list(project.folder.glob("reports/**/*.html"))
    assert project.pending() == {"report_study": 2}


def test_building_one_study_keeps_the_front_page_current(project):
    project.run("snakemake", "--cores", "2", "reports/st_change", *GRID)
    project.run("snakemake", "--cores", "2", "reports/st_change", "--forcerun", "report_study", *GRID)
    claims = (project / "reports/laptop/claims.csv").read_text()
    assert "st_change," in claims
    assert "heart_failure," not in claims


@pytest.mark.parametrize(
    ("setting", "message"), [("sed=1", "Did you mean `seed`?"), ("mirror=nowhere", "nowhere, which does not exist")]
)
def test_a_mistake_stops_the_run_before_any_job(fresh, setting, message):
    output = fresh.build("--config", setting, succeeds=False)
    assert message in output
    assert "Traceback" not in output
    assert not (fresh / "results").exists()


def test_snakemakes_own_report_works(project):
    project.build("--report", "report.zip")
    assert (project / "report.zip").stat().st_size > 100_000


def test_the_paper_preset_lists_the_whole_scalogram_grid(tmp_path):
    project = Project.create(tmp_path / "shipped")
    output = project.run("snakemake", "--dry-run", "--cores", "1", "reports/scalogram", "--config", "preset=paper")
    for images in (f"{wavelet}{length}" for wavelet in ("amor", "bump", "morse") for length in (360, 500, 1000)):
        assert all(f"run=paper-{images}_{network}_80_20-1" in output for network in ("cnn", "alexnet", "squeezenet"))


def test_killed_in_every_stage_on_one_core_it_ends_with_the_same_results(built, fresh):
    signs = (
        "data/real/*/*/*.dat",
        "logs/laptop/*/segment/*.log",
        "results/laptop/*/runs/*/checkpoint-0.npz",
        "reports/laptop/.tmp-*/*",
    )
    for sign in signs:
        process = fresh.start("snakemake", "--cores", "1", "reports/all")
        while not any(fresh.folder.glob(sign)):
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.002)
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        assert "--unlock" in fresh.build(succeeds=False)
        fresh.build("--unlock")
    fresh.build(cores=1)
    assert any("Resuming after epoch" in log.read_text() for log in fresh.folder.glob("logs/laptop/*/train/*.log"))
    assert fresh.findings() == built.findings()


def test_dvc_round_trip(project, tmp_path):
    project.run("dvc", "remote", "add", "--default", "lab", tmp_path / "remote")
    assert "Nothing to be done" in project.run("dvc", "repro")
    project.run("git", "add", ".")
    project.run("git", "commit", "--quiet", "--message", "results")
    project.run("dvc", "push")
    project.run("git", "clone", "--quiet", ".", tmp_path / "clone")
    clone = Project(tmp_path / "clone")
    shutil.rmtree(clone / "mirror")  # a colleague has the remote, not the mirror
    clone.run("dvc", "pull")
    assert clone.findings() == project.findings()
    assert (clone / "reports/laptop/index.html").exists()
    assert clone.every_pending() == {}
    assert clone.pending(*GRID) == {"fit_head": RUNS, "report_study": 1}
    shutil.rmtree(clone / "data")
    clone.build("--config", f"mirror={project / 'mirror'}")
    assert set(clone.reused().values()) == {True}

    project.run("dvc", "exp", "run", "--set-param", "config.yaml:heart_failure.svm.gamma=[1000]")
    assert "rule fit_head" in project.snakemakes_log()
    assert "rule train" not in project.snakemakes_log()
    changed = json.loads(project.run("dvc", "metrics", "diff", "--json"))["reports/laptop/metrics.json"]
    assert "heart_failure.patient.cnn/svm" in changed
    assert not any("network" in name for name in changed)
    project.run("dvc", "plots", "show")
    assert "published_against_measured" in (project / "dvc_plots/index.html").read_text()


@pytest.mark.skipif(
    not os.environ.get("ECGREPRO_TEST_SLURM"), reason="needs the test cluster: .ci/with-slurm make test-slow"
)
def test_slurm_gives_the_same_predictions(built, fresh):
    # The test cluster has no accounting database.
    plugin = ("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", 2)
    plugin += ("--seconds-between-status-checks", 1)
    assert "test accuracy" in fresh.run("snakemake", "--profile", "profiles/slurm", "reports/st_change", *plugin)
    output = fresh.snakemakes_log()
    assert output.count("has been submitted with SLURM jobid") == 8
    assert "localrule download" in output
    ours = {name: content for name, content in fresh.findings().items() if "st_change" in name}
    assert ours
    assert ours.items() <= built.findings().items()
    shutil.rmtree(fresh / MODEL.parent)
    for forced, reused in (((), True), (("--force",), False)):
        fresh.run("snakemake", MODEL, "--profile", "profiles/slurm", *plugin, *forced)
        assert fresh.reused()["laptop/st_change/train/patient-cnn-1.log"] == reused


def test_a_rule_added_as_the_docs_say_is_built_with_the_report_and_reruns_alone_after_an_edit(project):
    with (project / "workflow/rules/report.smk").open("a") as rules:
        rules.write(
            'rule count:\n    output: "<results>/{study}/counts.csv"\n    log: "<logs>/{study}/count.log"\n'
            '    params: code=pipeline.code("count")\n    script: SCRIPTS / "count.py"\n'
        )
    path = 'f"{self.layout.results}/{study}/counts.csv"'
    assert path in (ROOT / "docs/developing.md").read_text()
    project.edit(
        "src/ecgrepro/runner/report_jobs.py",
        "return self.report_files(study)",
        f"return [*self.report_files(study), {path}]",
    )
    for text in ("first", "second"):
        (project / "workflow/scripts/count.py").write_text(
            "from pathlib import Path\nfrom ecgrepro import job\n"
            f"with job(snakemake):\n    Path(snakemake.output[0]).write_text({text!r})\n"
        )
        assert project.every_pending() == {"count": 2}
        assert "outdated" not in project.build()
        assert (project / "results/laptop/st_change/counts.csv").read_text() == text
