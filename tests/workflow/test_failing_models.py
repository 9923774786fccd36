"""A user's model that exits, crashes or is killed, and one that imports its code from anywhere."""

import os
import re
import signal
import time
from contextlib import suppress

import pandas as pd
import psutil
import pytest
import yaml
from helpers import ROOT
from project import SMALL, Project

from ecgrepro.cli import main

RIVALS = "reports/laptop/heart_failure/tables/rivals.csv"
MODELS = """
import os, subprocess, sys, threading, time

def start_a_process():
    subprocess.Popen(["sleep", "600"], start_new_session=True)

def exits(shape, classes):
    start_a_process()
    sys.exit(0)

def vanishes(shape, classes):
    start_a_process()
    os._exit(0)

def killed(shape, classes):
    start_a_process()
    if not os.fork():
        time.sleep(600)
    os.kill(os.getpid(), 9)

def leaves_a_thread(shape, classes):
    from sklearn.dummy import DummyClassifier

    threading.Thread(target=time.sleep, args=(3000,)).start()
    start_a_process()
    return DummyClassifier()

def waits(shape, classes):
    start_a_process()
    open("waiting", "w").close()
    time.sleep(600)
"""
HIDDEN_IMPORT = """
import sys
sys.path.insert(0, "src")

def constant(shape, classes):
    from sklearn.dummy import DummyClassifier
    from tuning import ANSWER

    return DummyClassifier(strategy="constant", constant=ANSWER)
"""


@pytest.fixture(scope="module")
def built(simulated_mirror, tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("failing") / "mine", ROOT / "src")
    assert main(["init", str(project.folder)]) == 0
    settings = {"studies": ["heart_failure"], "heart_failure": SMALL["heart_failure"] | {"heads": []}}
    (project / "config.yaml").write_text(yaml.safe_dump(settings | {"mirror": str(simulated_mirror)}))
    (project / "mine.py").write_text(MODELS)
    project.build()
    return project


@pytest.fixture
def project(built, tmp_path):
    project = Project(built.copy_to(tmp_path / "mine").folder, ROOT / "src")
    yield project
    for process in processes_in(project):
        process.kill()


@pytest.fixture(params=["forked from the server", "a process of its own"])
def either_kind_of_worker(request, monkeypatch):
    """With a GPU, as on a cluster, no server is used."""
    if request.param == "a process of its own":
        request.getfixturevalue("two_gpus")
        return ("gpu=true",)
    return ()


def rivals(*names):
    return "heart_failure=" + yaml.safe_dump(
        {"rivals": {name: f"mine:{name}" for name in names}}, default_flow_style=True
    )


def processes_in(project):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd() == str(project.folder):
                found.append(process)
    return found


def wait_until(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


def test_a_model_that_exits_or_is_killed_is_reported_like_any_failure(project, either_kind_of_worker):
    output = project.build(
        "--config", rivals("exits", "vanishes", "killed", "leaves_a_thread"), *either_kind_of_worker, succeeds=False
    )
    ending = output.rpartition("Not finished")[2]
    assert re.search(r'mine\.py", line \d+, in exits\s+sys.exit\(0\)', ending)
    assert "exited with status 0" in ending
    assert "killed" in ending
    assert "latency" not in output
    assert "is reported without" in output
    assert set(pd.read_csv(project / RIVALS)["Model"]) == {"CNN", "nearest neighbour", "leaves_a_thread"}
    assert wait_until(lambda: not processes_in(project), 10), processes_in(project)


def test_killing_the_run_ends_the_model_and_all_that_it_started(project, either_kind_of_worker):
    run = project.start("snakemake", "--cores", 1, "--config", rivals("waits"), *either_kind_of_worker)
    assert wait_until((project / "waiting").exists, 300)
    os.kill(run.pid, signal.SIGKILL)
    assert wait_until(lambda: not processes_in(project), 20), processes_in(project)
    run.communicate()


def test_an_edit_to_code_that_a_model_imports_through_sys_path_changes_its_score(project):
    (project / "mine.py").write_text(HIDDEN_IMPORT)
    (project / "src").mkdir()
    settings = ("--config", rivals("constant"))

    def answers(run):
        paths = project.folder.glob(f"results/{run}/heart_failure/estimators/*constant*/predictions.csv")
        return set(pd.concat(pd.read_csv(path, skiprows=1) for path in paths)["predicted"])

    (project / "src/tuning.py").write_text("ANSWER = 0\n")
    assert re.search(r"^  constant +- +50.0 +50.0", project.build(*settings), re.M)
    assert answers("laptop") == {"healthy"}
    assert project.every_pending(*settings) == {}
    (project / "src/tuning.py").write_text("ANSWER = 1  # edited\n")
    assert project.pending(*settings) == {"fit_estimator": 3, "report_study": 1}
    # Another run has no record of its own yet, and must not reuse what the earlier code gave.
    project.build(*settings, "name=other")
    assert answers("other") == {"heart_failure"}
    project.build(*settings)
    assert answers("laptop") == {"heart_failure"}
    assert project.every_pending(*settings) == {}
    (project / "src/tuning.py").write_text("ANSWER = 0\n")
    assert project.pending(*settings) == {"fit_estimator": 3, "report_study": 1}, "though its last result was reused"
