import re
import runpy
import subprocess
import sys
from itertools import pairwise, product

import pytest
from helpers import ROOT

from ecgrepro.cli import main
from ecgrepro.core.store import read_json
from ecgrepro.inference.model import Model


def test_generated_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]()
    assert [path.name for path, text in pages.items() if path.read_text() != text] == [], "run `make docs`"


def test_links_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")):
        links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
        assert [link for link in links if not (page.parent / link).exists()] == [], page


def test_the_published_results_are_small_and_real():
    """test_published.py rebuilds them."""
    folder = ROOT / "reports/published"
    assert sum(path.stat().st_size for path in folder.rglob("*")) < 11_000_000
    assert "SIMULATED" not in (folder / "README.md").read_text()


def test_the_heart_failure_model_tells_its_users_all_that_its_study_found():
    findings = read_json(ROOT / "reports/published/sturdy_heart_failure/study.json", "study")["findings"]
    assert any("left out of training" in line for line in findings)
    assert set(findings) <= set(Model.find("heart_failure").track_record())


@pytest.mark.slow
def test_the_drawn_dag_is_the_workflows(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "reports/all",
        "reports/rhythm",
        "--rulegraph",
        "--config",
        "preset=demo",
    ]
    command.append("scalogram={squeezenet_from: ., networks: [cnn, squeezenet]}")
    graph = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    rules = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    real = {(rules.get(first), rules.get(then)) for first, then in re.findall(r"(\d+) -> (\d+)", graph)}
    drawn = {
        pair
        for line in re.findall(r"^  (\w.*->.*)$", (ROOT / "docs/architecture.md").read_text(), re.M)
        for before, after in pairwise(re.split(r" -\.?-> ", line))
        for pair in product(before.split(" & "), after.split(" & "))
    }
    assert drawn <= real
    assert {rule for pair in drawn for rule in pair} == set(rules.values())
