"""The workflow's promises, on the real Snakemake, DVC, git and SLURM."""

import csv
import json
import os
import shutil
import signal
import time

import pytest
from project import Project

from ecgrepro.files import sha256
from ecgrepro.simulation import cohort as simulate

RUNS = 3  # of heart_failure; st_change has 2
GRID = ("--config", "heart_failure={svm: {c: [1, 3]}}")
SEGMENTS = "results/laptop/heart_failure/segments/windows.npz"
FROM_RAW = {"download": 1, "segment": 1, "train": RUNS, "fit_head": RUNS, "report_study": 1}


@pytest.fixture(scope="module")
def built(simulated_mirror, tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("built") / "my project", simulated_mirror)
    project.run("git", "init", "--quiet", "--initial-branch", "main")
    project.run("git", "add", ".")
    project.run("git", "commit", "--quiet", "--message", "start")
    project.build()
    return project


@pytest.fixture
def project(built, tmp_path):
    return built.copy_to(tmp_path / "moved")


@pytest.fixture
def fresh(simulated_mirror, tmp_path):
    return Project.create(tmp_path / "fresh", simulated_mirror)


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
    project.edit("src/ecgrepro/models/stepping.py", "VALUES_PER_CALL = 2_000_000", "VALUES_PER_CALL = 1_000_000")
    project.run("git", "commit", "--quiet", "--all", "--message", "other")
    project.run("git", "switch", "--quiet", "main")
    project.edit("src/ecgrepro/signals/windows.py", "def zscore", "# A comment.\ndef zscore")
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


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("report/figures.py", "dpi=130", "dpi=100", {"report_study": 2}),
        ("studies/heart_failure/paper.yaml", "99.31", "99.32", {"report_study": 1}),
        ("models/heads.py", "INNER_FOLDS = 3", "INNER_FOLDS = 4", {"fit_head": RUNS, "report_study": 1}),
        ("models/networks/gabor.py", "Dense(32", "Dense(31", {}),
        ("signals/windows.py", "1e-9", "1e-8", {"segment": 2, "train": RUNS + 2, "fit_head": RUNS, "report_study": 2}),
    ],
)
def test_code_reruns_the_stages_that_use_it(project, name, old, new, expected):
    project.edit(f"src/ecgrepro/{name}", old, new)
    assert project.pending() == expected


def overwrite_keeping_the_date(path):
    before, content = path.stat(), bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    os.utime(path, (before.st_atime, before.st_mtime - 3600))


def test_a_changed_raw_file_reruns_what_follows(project):
    folder = project / "mirror/chfdb/1.0.0"
    overwrite_keeping_the_date(folder / "chf01.dat")
    simulate.write_lists(folder, (folder / "RECORDS").read_text().split())
    assert project.pending() == FROM_RAW


def test_a_damaged_cached_file_is_fetched_again(project):
    overwrite_keeping_the_date(next(project.folder.glob("data/real/chfdb/*/chf01.dat")))
    assert project.pending() == FROM_RAW


def test_a_missing_intermediate_is_rebuilt(project):
    (project / "results/laptop/heart_failure/runs/paper-cnn-1/model.keras").unlink()
    assert project.pending() == {"train": 1, "fit_head": 1, "report_study": 1}


def test_a_damaged_intermediate_behind_an_old_date_is_a_clear_error(project):
    overwrite_keeping_the_date(project / SEGMENTS)
    output = project.build(succeeds=False)
    assert f"{SEGMENTS} is truncated or damaged" in output
    assert "Traceback" not in output
    assert not (project / "reports/laptop/index.html").exists()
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
    assert clone.pending() == {}
    assert clone.pending(*GRID) == {"fit_head": RUNS, "report_study": 1}

    output = project.run("dvc", "exp", "run", "--set-param", "config.yaml:heart_failure.svm.gamma=[1000]")
    assert "rule train" not in output
    changed = json.loads(project.run("dvc", "metrics", "diff", "--json"))["reports/laptop/metrics.json"]
    assert "heart_failure.patient.cnn/svm" in changed
    assert not any("network" in name for name in changed)
    project.run("dvc", "plots", "show")
    assert "published_against_measured" in (project / "dvc_plots/index.html").read_text()


@pytest.mark.skipif(
    not os.environ.get("ECGREPRO_TEST_SLURM"), reason="needs the test cluster: .ci/with-slurm make test"
)
def test_slurm_gives_the_same_predictions(built, fresh):
    # The test cluster has no accounting database.
    plugin = ("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", 2)
    output = fresh.run(
        "snakemake", "--profile", "profiles/slurm", "reports/st_change", *plugin, "--seconds-between-status-checks", 1
    )
    assert output.count("has been submitted with SLURM jobid") == 4
    assert "localrule download" in output
    ours = {name: content for name, content in fresh.findings().items() if "st_change" in name}
    assert ours
    assert ours.items() <= built.findings().items()
