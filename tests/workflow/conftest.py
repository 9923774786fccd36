import pytest
from project import Project


@pytest.fixture(scope="session")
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
