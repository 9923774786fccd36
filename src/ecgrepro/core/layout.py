"""The paths of a run's files, as patterns with the rules' wildcards. They repeat the outputs in workflow/rules/.

Every job imports this module as it starts, so it imports nothing but the standard library.
"""

import os
import sysconfig
from dataclasses import dataclass
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow, presets and profiles inside the package. A checkout has them at its root.
PACKAGED = PACKAGE / "packaged" if (PACKAGE / "packaged").is_dir() else PACKAGE.parents[1]
LOGGER_PLUGIN = PACKAGE.parent / "snakemake_logger_plugin_ecgrepro"
LIBRARY_FOLDERS = frozenset({"site-packages", "dist-packages"})
# These are the places in a user's folder that may hold the modules named by its settings and rules.
OWN_CODE = (".", "workflow/scripts")
OWN_STUDIES = "studies"
DATASET_FOLDERS = {"Segments": "segments", "Images": "images", "Noisy": "noisy", "Custom": "custom"}  # by spec class
# All runs share the result cache, so it lies beside their folders, and outside what DVC versions.
REUSE = "results/reuse"
PUBLISHED_RUN = "published"  # its evidence is results/published, and its pages are reports/published
PIECE_SUFFIX = ".npz.xz"
ARTICLE = "article.pdf"
SUPPLEMENT = "supplement.pdf"
DATA = "data"
WEIGHTS = "data/weights/{weights}.npz"


def is_users_code(file: Path) -> bool:
    """Return whether a file is anything but an installed library, part of ecgrepro, or a script of Snakemake's."""
    if not LIBRARY_FOLDERS.isdisjoint(file.parts) or not os.path.isfile(file):  # noqa: PTH113  (any name is safe here)
        return False
    path = file.resolve()
    others = (sysconfig.get_path("stdlib"), PACKAGE, LOGGER_PLUGIN, ".snakemake")
    return LIBRARY_FOLDERS.isdisjoint(path.parts) and not any(
        path.is_relative_to(Path(one).resolve()) for one in others
    )


@dataclass(frozen=True)
class Layout:
    """The paths of one run's files. Most are patterns that contain wildcards such as `{study}` and `{run}`.

    A stage that writes several files has a dict of patterns, keyed by the names of its rule's outputs.
    """

    preset: str
    name: str | None = None

    @property
    def run(self) -> str:
        """Return the name of the run's folders under results/, reports/ and logs/."""
        return self.name or self.preset

    @property
    def cache(self) -> str:
        """Return the folder of downloaded records. Simulated records are kept apart from real ones."""
        return f"{self.results}/cache" if self.preset == "demo" else "data/real"

    @property
    def results(self) -> str:
        return f"results/{self.run}"

    @property
    def reports(self) -> str:
        return f"reports/{self.run}"

    @property
    def simulated_mirror(self) -> str:
        return f"{self.results}/mirror"

    @property
    def manifest(self) -> str:
        """Return the pattern of the file that lists what a download fetched."""
        return f"{self.results}/{{study}}/downloads/{{key}}-{{serial}}.json"

    def dataset(self, kind: type) -> str:
        """Return the pattern of a dataset's file, given the class of its spec."""
        return f"{self.results}/{{study}}/{DATASET_FOLDERS[kind.__name__]}/{{dataset}}.npz"

    @property
    def data_check(self) -> str:
        return f"{self.results}/{{study}}/data_check.json"

    def imports(self, study: str) -> str:
        """Return the folder in which a study's jobs list the user's files that they ran."""
        return f"{self.results}/{study}/imports"

    def _in_run(self, **names: str) -> dict[str, str]:
        """Return the pattern of each named file inside a training run's folder."""
        return {key: f"{self.results}/{{study}}/runs/{{run}}/{name}" for key, name in names.items()}

    def predictions(self, model: str) -> str:
        return self._in_run(path=f"predictions/{model}.csv")["path"]

    @property
    def training(self) -> dict[str, str]:
        files = self._in_run(model="model.keras", split="split.npz", features="features.npz", training="training.json")
        return files | {"predictions": self.predictions("network")}

    @property
    def estimator(self) -> dict[str, str]:
        """Return the outputs of a run that keeps no network, such as the baseline or a user's own model."""
        names = {"predictions": "predictions.csv", "split": "split.npz", "training": "training.json"}
        return {key: f"{self.results}/{{study}}/estimators/{{run}}/{name}" for key, name in names.items()}

    @property
    def head(self) -> dict[str, str]:
        return self._in_run(search="heads/{head}.json") | {"predictions": self.predictions("{head}")}

    @property
    def export(self) -> dict[str, str]:
        return self._in_run(
            int8="export/int8.tflite", float="export/float.tflite", calibration="export/calibration.json"
        )

    @property
    def card(self) -> dict[str, str]:
        """Return the outputs of the job that scores an int8 export and writes its model card."""
        return self._in_run(card="export/card.json", c_array="export/model.c", windows="export/windows.npz") | {
            "predictions": self.predictions("int8")
        }

    @property
    def benchmark(self) -> str:
        return self._in_run(path="export/benchmark.json")["path"]

    @property
    def audit(self) -> str:
        return f"{self.results}/{{study}}/audits/{{audit}}.csv"

    @property
    def audit_origin(self) -> str:
        """Return the pattern of the file that records an audit's commit, hardware and package versions."""
        return f"{self.results}/{{study}}/audits/{{audit}}.json"

    @property
    def evidence(self) -> str:
        return f"{self.results}/{{study}}/evidence"

    @property
    def piece(self) -> str:
        """Return the pattern of one evidence file."""
        return f"{self.evidence}/{{piece}}{PIECE_SUFFIX}"

    @property
    def facts(self) -> str:
        return f"{self.results}/{{study}}/facts.json"

    @property
    def default_model(self) -> dict[str, str]:
        """Return the files of the default rhythm model, which the `rhythm` study makes."""
        names = {part: f"{part}.tflite" for part in ("int8", "detector", "state", "atrial")}
        names |= {"card": "card.json", "windows": "windows.npz"}
        return {key: f"{self.results}/rhythm/model/{name}" for key, name in names.items()}

    @property
    def job_records(self) -> str:
        """Return the path of the run's copy of Snakemake's job metadata."""
        return f"{self.results}/jobs.json"

    @property
    def study_report(self) -> dict[str, str]:
        return {"page": f"{self.reports}/{{study}}/index.html", "summary": f"{self.reports}/{{study}}/summary.json"}

    @property
    def front_page(self) -> dict[str, str]:
        names = {"page": "index.html", "claims": "claims.csv", "coverage": "coverage.csv", "metrics": "metrics.json"}
        return {
            key: f"{self.reports}/{name}"
            for key, name in (names | {"article": ARTICLE, "supplement": SUPPLEMENT}).items()
        }

    def log(self, name: str) -> str:
        return f"logs/{self.run}/{name}.log"
