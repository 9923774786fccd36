"""Finding a finished run by its name or folder, and opening the evidence of its studies."""

import atexit
import json
import shutil
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import yaml

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.core.config_file import read_config_file
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.layout import PACKAGED, PIECE_SUFFIX, PUBLISHED_RUN
from ecgrepro.specs import BASELINE

RESULTS = Path("results")
COHORT = f"cohort{PIECE_SUFFIX}"


@cache
def _unpack_published_run() -> Path:
    """Copy the published run's evidence to a temporary folder, and return that folder.

    The files come from the DVC remote that ships with the package, so no clone and no `dvc pull` is needed.
    """

    def stored(md5: str) -> Path:
        return PACKAGED / "archive/remote/files/md5" / md5[:2] / md5[2:]

    folder = Path(tempfile.mkdtemp(prefix="ecgrepro-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    listing = stored(yaml.safe_load((PACKAGED / "results/published.dvc").read_bytes())["outs"][0]["md5"])
    for entry in json.loads(listing.read_bytes()):
        (folder / entry["relpath"]).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(stored(entry["md5"]), folder / entry["relpath"])
    return folder


def _configured_run_name() -> str:
    """Return the name of the run that config.yaml in the working folder describes."""
    path = Path("config.yaml")
    config = read_config_file(path) if path.is_file() else {}
    return str(config.get("name") or config.get("preset") or "laptop")


def _evidence_folders_in(folder: Path) -> dict[str, Path]:
    """Return each study's evidence folder, by study. `folder` holds either a run's results or an archive."""
    found = [*folder.glob(f"*/{COHORT}"), *folder.glob(f"*/evidence/{COHORT}")]
    return {path.relative_to(folder).parts[0]: path.parent for path in sorted(found)}


@dataclass(frozen=True)
class StoredRun:
    """A run whose evidence is on disk."""

    name: str
    studies: dict[str, Path]  # the evidence folder of each study

    @classmethod
    def find(cls, name: PathLike | None = None) -> "StoredRun":
        """Return the run with this name or folder, or by default the run that config.yaml describes.

        A `UserError` is raised if that run does not exist. Another run is never substituted for it.
        """
        name = str(name or _configured_run_name())
        for place in [_unpack_published_run()] if name == PUBLISHED_RUN else [RESULTS / name, Path(name)]:
            if studies := _evidence_folders_in(place):
                return cls(name, studies)
        known = [path.name for path in sorted(RESULTS.glob("*")) if _evidence_folders_in(path)]
        raise UserError(
            f"There is no finished run {name} in {Path.cwd()}. Make it with `ecgrepro run`, or name one of "
            f"{', '.join(dict.fromkeys([*known, PUBLISHED_RUN]))}, or a run's folder."
        )

    def open(self, study: str) -> Evidence:
        """Return a study's evidence, without any of the user's own models that failed.

        A `UserError` is raised if the run has no such study, or if the study is unfinished.
        """
        if study not in self.studies:
            raise UserError(
                f"The run {self.name} has no study {study}, only {', '.join(self.studies)}. Name one of those, or make "
                f"it with `ecgrepro run reports/{study}`."
            )
        evidence = Evidence(self.studies[study])
        lacking = evidence.lacking()
        failed = {run.rival.name for run in evidence.plan.rivals if run.rival and f"runs/{run.name}" in lacking}
        evidence.leave_out(failed - {BASELINE})
        if lacking := evidence.lacking():
            raise UserError(
                f"{study} is not finished in the run {self.name}: it lacks {len(lacking)} pieces, such as "
                f"{lacking[0]}. Run it to its end."
            )
        return evidence
