"""The committed results, rebuilt from the archive as a newcomer would do it."""

import re
import shutil
import subprocess

import pytest
from helpers import ROOT
from project import Project

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.report.published_pages import WITHOUT_EVIDENCE
from ecgrepro.report.publishing import TABLE_END, TABLE_START


def texts(folder):
    """Pictures and the PDF are left out, since their bytes can follow the processor. So is the list of their hashes."""
    paths = [folder / "README.md", *(folder / "reports/published").rglob("*.*")]
    is_text = lambda path: path.suffix not in (".png", ".pdf") and path.name != "published.json"  # noqa: E731
    return {str(path.relative_to(folder)): path.read_text() if is_text(path) else None for path in paths}


@pytest.fixture
def clone(tmp_path):
    """Of the working tree, so that it holds what a commit would, and no data."""
    listed = subprocess.run(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, capture_output=True, text=True)
    if listed.returncode:
        pytest.skip("needs a git checkout")
    for name in listed.stdout.splitlines():
        if (ROOT / name).is_file():
            (tmp_path / "clone" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, tmp_path / "clone" / name)
    project = Project(tmp_path / "clone")
    project.run("git", "init", "--quiet")
    project.run("git", "add", ".")
    project.run("git", "commit", "--quiet", "--message", "copy")
    (project / ".venv").symlink_to(ROOT / ".venv")
    return project


def test_a_bare_pull_and_make_results_give_the_committed_pages(clone):
    clone.run("snakemake", "--cores", "1", "--until", "download", "--config", "preset=demo", "studies=[heart_failure]")
    clone.run("dvc", "pull")
    archived = [path.name for path in (clone / "results/published").iterdir() if not Evidence(path).lacking()]
    assert "heart_failure" in archived
    for study in archived:
        shutil.rmtree(clone / "reports/published" / study)
    before, _, rest = (clone / "README.md").read_text().partition(TABLE_START)
    (clone / "README.md").write_text(before + TABLE_START + TABLE_END + rest.partition(TABLE_END)[2])
    clone.run("make", "--assume-old", "install", "results")
    rebuilt = texts(clone.folder)
    committed = texts(ROOT)
    assert [name for name in rebuilt | committed if rebuilt.get(name, "") != committed.get(name, "")] == []
    for page in (clone / "reports/published").glob("*/README.md"):
        assert (WITHOUT_EVIDENCE in page.read_text()) == (page.parent.name not in archived)


def test_the_archive_is_small():
    assert 0 < sum(path.stat().st_size for path in (ROOT / "archive/remote").rglob("*")) < 25_000_000


def test_the_architecture_pages_example_gives_the_readmes_number(clone):
    clone.run("dvc", "pull")
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL)[1]
    row = next(line for line in (ROOT / "README.md").read_text().splitlines() if line.startswith("| [Botros"))
    assert f"| {clone.run('python', '-c', example).strip()} (" in row
