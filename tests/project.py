"""A small copy of the project in a scratch folder, driven through the real command-line tools."""

import os
import pty
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import yaml
from helpers import ROOT

COPIED = ("Snakefile", "workflow", "profiles", "envs", "src", "config.yaml", "dvc.yaml", ".dvcignore", ".gitignore")
SMALL = {
    "mirror": "mirror",
    "studies": ["heart_failure", "st_change"],
    "heart_failure": {
        "draws": 1,
        "patient_folds": 2,
        "epochs": 2,
        "export": False,
        "audits": False,
        "search": {"draws": 0},
        "exploratory_draws": 0,
        "svm": {"c": [1], "gamma": [1]},
    },
}
RUNS = 3  # of heart_failure; st_change has 2
GRID = ("--config", "heart_failure={svm: {c: [1, 3]}}")
FROM_RAW = {"download": 1, "segment": 1, "train": RUNS, "fit_estimator": RUNS, "fit_head": RUNS, "report_study": 1}


def overwrite_keeping_the_date(path):
    before, content = path.stat(), bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    os.utime(path, (before.st_atime, before.st_mtime - 3600))


def study_from_the_docs():
    return re.search(r"```python\n(.*?)```", (ROOT / "docs" / "adding-a-study.md").read_text(), re.DOTALL)[1]


class Project:
    def __init__(self, folder, source=None):
        self.folder, self.source = folder, source or folder / "src"

    @classmethod
    def create(cls, folder, mirror=None):
        """With a mirror, a small configuration and the docs' example study; without, the project as shipped."""
        (folder / ".dvc").mkdir(parents=True)
        for name in (*COPIED, ".dvc/config", ".dvc/.gitignore"):
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
        if mirror:
            for database in ("nsrdb", "chfdb", "stdb"):
                shutil.copytree(mirror / database, folder / "mirror" / database)
            (folder / "studies/st_change").mkdir(parents=True)
            (folder / "studies/st_change/plan.py").write_text(study_from_the_docs())
            shipped = yaml.safe_load((ROOT / "config.yaml").read_text())
            (folder / "config.yaml").write_text(yaml.safe_dump(shipped | SMALL))
        return cls(folder)

    def __truediv__(self, name):
        return self.folder / name

    def copy_to(self, folder):
        return Project(Path(shutil.copytree(self.folder, folder)))

    def start(self, *command, **streams):
        environment = os.environ | {
            "PYTHONPATH": str(self.source),
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "DVC_SITE_CACHE_DIR": str(self.folder.parent / "dvc-site"),
            "DVC_NO_ANALYTICS": "1",
            **{f"GIT_{role}_{field}": "test" for role in ("AUTHOR", "COMMITTER") for field in ("NAME", "EMAIL")},
        }
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
        return subprocess.Popen(list(map(str, command)), cwd=self.folder, env=environment, **options | streams)

    def run(self, *command, succeeds=True):
        process = (
            self.start("timeout", "-k", "10", "1200", *command) if shutil.which("timeout") else self.start(*command)
        )
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output[-6000:]
        return output

    def build(self, *arguments, cores=2, succeeds=True):
        return self.run("snakemake", "--cores", cores, "reports/all", *arguments, succeeds=succeeds)

    def pending(self, *arguments):
        """The jobs that a run would start, by rule, without those that follow every change."""
        counts = self.every_pending(*arguments)
        return {rule: count for rule, count in counts.items() if rule not in ("check_data", "pack", "judge")}

    def every_pending(self, *arguments):
        output = self.build("--dry-run", "--quiet", "rules", *arguments)
        counts = {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", output, re.MULTILINE)}
        assert counts or "Nothing to be done" in output, output
        return {rule: count for rule, count in counts.items() if rule not in ("total", "report_front_page")}

    def snakemakes_log(self):
        """Of the latest run."""
        return max(self.folder.glob(".snakemake/log/*.log")).read_text()

    def edit(self, name, old, new):
        text = (self / name).read_text()
        assert old in text
        (self / name).write_text(text.replace(old, new))

    def change_code(self, name):
        """Change what a file of the package does, in a way that needs no knowledge of its text."""
        with (self / "src/ecgrepro" / name).open("a") as file:
            file.write("\nCHANGED = 1\n" if name.endswith(".py") else "\n \n")

    def reused(self):
        """For each training and head, whether its last job took an earlier result."""
        logs = [log for rule in ("train", "fit_head") for log in self.folder.glob(f"logs/*/*/{rule}/*.log")]
        return {str(log.relative_to(self / "logs")): "Reused" in log.read_text() for log in logs}

    def on_a_terminal(self, *arguments):
        ours, theirs = pty.openpty()
        process, output = self.start("env", "TERM=xterm", "snakemake", *arguments, stdout=theirs, stderr=theirs), b""
        os.close(theirs)
        with suppress(OSError):  # how a terminal ends
            while chunk := os.read(ours, 65536):
                output += chunk
        os.close(ours)
        process.wait()
        return re.sub(r"\x1b\[[\d;?]*\w", "", output.decode())

    def findings(self):
        """Every prediction and table, timings aside."""
        paths = [*self.folder.glob("results/*/*/**/*.csv"), *self.folder.glob("reports/**/*.csv")]
        return {str(path.relative_to(self.folder)): path.read_bytes() for path in paths}
