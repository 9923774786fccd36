import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from selenium import webdriver

from ecgrepro import models  # noqa: F401  (before any test imports TensorFlow, so that it is set up as in a job)
from ecgrepro.data.simulation.cohort import simulate

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
QUICK_WORKFLOW_TESTS = ("test_small_build.py", "test_benchmarks.py")
QUIET_BROWSER = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)


def pytest_collection_modifyitems(items):
    for item in items:
        # Beside what is marked slow: the browser, new environments, and every workflow test but one small build.
        is_heavy = item.path.parent.name in ("install", "workflow") and item.path.name not in QUICK_WORKFLOW_TESTS
        if is_heavy or "browser" in item.fixturenames:
            item.add_marker("slow")


def _folder_named_by(variable, what):
    if not os.environ.get(variable):
        pytest.skip(f"needs {what}: set {variable} to its folder")
    return Path(os.environ[variable]).resolve()


@pytest.fixture(scope="session")
def real_mirror():
    return _folder_named_by("ECGREPRO_MIRROR", "a copy of PhysioNet")


@pytest.fixture(scope="session")
def official_index():
    return _folder_named_by("ECGREPRO_INDEX", "the official record lists and headers")


@pytest.fixture(scope="session")
def matlab_images():
    return _folder_named_by("ECGREPRO_MATLAB_IMAGES", "scalograms made by MATLAB")


@pytest.fixture(scope="session")
def field_cases():
    return _folder_named_by("ECGREPRO_FIELD_CASES", "real recordings that once gave a wrong result")


@pytest.fixture(scope="session")
def squeezenet_files():
    return _folder_named_by("ECGREPRO_SQUEEZENET", "SqueezeNet's published weights")


@pytest.fixture(scope="session")
def simulated_mirror(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mirror")
    simulate(folder, seed=0)
    return folder


@pytest.fixture
def two_gpus(tmp_path, monkeypatch):
    """A stand-in for NVIDIA's tool. TensorFlow itself still finds no GPU."""
    (tool := tmp_path / "bin/nvidia-smi").parent.mkdir()
    tool.write_text("#!/bin/sh\necho GPU-a\necho GPU-b\n")
    tool.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tool.parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)


@pytest.fixture(scope="session")
def tensorflow():
    from ecgrepro.models import runtime

    runtime.configure(1)


@pytest.fixture
def browser(tmp_path):
    """The size of a phone."""
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in [*QUIET_BROWSER.split(), f"user-data-dir={tmp_path / 'profile'}"]:
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    phone = {"width": 375, "height": 740, "pixelRatio": 1.5}
    options.add_experimental_option("mobileEmulation", {"deviceMetrics": phone})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver
