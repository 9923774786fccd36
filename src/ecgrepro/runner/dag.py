"""The input and params functions of the rules, which translate the studies' plans into Snakemake jobs.

A job's params hold only what decides its result, because any change to them reruns the job.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ecgrepro import studies
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import short_digest
from ecgrepro.core.layout import PACKAGED, WEIGHTS
from ecgrepro.core.store import read_json
from ecgrepro.data.catalogue import DATABASES, folder_of
from ecgrepro.data.physionet import location
from ecgrepro.data.physionet.listing import folder_digest
from ecgrepro.runner.config import Config
from ecgrepro.runner.fingerprint import fingerprint, module_paths
from ecgrepro.runner.freshness import content_digest, manifest_serial
from ecgrepro.runner.user_imports import current_revision
from ecgrepro.specs import Audit, Custom, DatasetSpec, Images, Noisy, Plan, Run, Segments, Source, Weights
from ecgrepro.studies.planning import whole_plan

NOISE_SOURCES = (Source(database="nstdb"),)
AUDIT_MODULES = dict.fromkeys(
    ("by_window", "by_database", "shuffled", "retrained", "less_data"), "ecgrepro.models.audits.retrain"
)
AUDIT_MODULES |= {kind: f"ecgrepro.models.audits.{kind}" for kind in ("shortcut", "outside")}
AUDIT_MODULES["in_use"] = "ecgrepro.models.rhythm.in_use"
DATASET_SCRIPTS = {Segments: "segment", Images: "draw_images", Noisy: "add_noise", Custom: "make_dataset"}
Wildcards = Any


def _fill_wildcards(patterns: Mapping[str, str], **wildcards: str) -> dict[str, str]:
    return {key: pattern.format(**wildcards) for key, pattern in patterns.items()}


def sources_of(spec: DatasetSpec) -> tuple[Source, ...]:
    """Return the database sources that must be downloaded to make a dataset."""
    if isinstance(spec, Segments | Custom):
        return spec.sources
    return NOISE_SOURCES if isinstance(spec, Noisy) and spec.recorded else ()


class Dag:
    """The plans of all studies under one configuration, with the paths and params that the rules look up in them."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.layout = config.layout
        self.simulated = config.preset == "demo"
        self.mirror = self.layout.simulated_mirror if self.simulated else config.mirror
        self.plans: dict[str, Plan] = {
            name: whole_plan(studies.plan_module(name), config.settings(name), config.seed) for name in studies.names()
        }
        # A study with nothing to run, such as own_data without a sheet, is left out.
        self.plans = {name: plan for name, plan in self.plans.items() if plan.runs}
        self.chosen = [name for name in config.studies if name in self.plans]
        if not self.chosen:
            raise UserError(
                f"`studies` names only {', '.join(config.studies)}, with nothing to run. Set `own_data.sheet`."
            )
        self.runs = {(study, run.name): run for study, plan in self.plans.items() for run in plan.every_run}
        self.weights: dict[str, Weights] = {
            name: one for plan in self.plans.values() for name, one in plan.weights.items()
        }
        self._mirror_identity = cache(self._identify_in_mirror)
        self._revision = cache(current_revision)
        self._manifests: dict[tuple[str, tuple[Source, ...]], str] = {}

    def code_files(self, script: str, *functions: str) -> list[Path]:
        """Return the paths of a workflow script and of the modules that hold the functions it calls.

        The script is the packaged one with that name if there is one, and otherwise the user's.
        """
        name = Path("workflow", "scripts", f"{script}.py")
        modules = [path for function in functions for path in module_paths(function.split(":")[0])]
        return [PACKAGED / name if (PACKAGED / name).exists() else name, *modules]

    def code(self, script: str, *functions: str) -> str:
        """Return the fingerprint of a script and of the functions, given as "module:function", that it calls."""
        return fingerprint(*self.code_files(script, *functions))

    def imports(self, rule: str) -> Callable[[Wildcards], dict[str, str]]:
        """Return the params function of a rule that can run a user's code. `runner.user_imports` explains it."""

        def of_job(wildcards: Wildcards) -> dict[str, str]:
            name = "-".join([rule, *(value for key, value in wildcards.items() if key != "study")])
            record = f"{self.layout.imports(wildcards.study)}/{name}.json"
            return {"record": record, "revision": self._revision(record)}

        return of_job

    def run(self, wildcards: Wildcards) -> Run:
        """Return the training run that a job's wildcards name."""
        return self.runs[wildcards.study, wildcards.run]

    @property
    def converted_weights(self) -> list[str]:
        """Return the paths of the pretrained weights that the workflow itself converts and writes."""
        return [WEIGHTS.format(weights=name) for name in self.weights]

    def user_files_digest(self, paths: Sequence[str]) -> str:
        """Return a digest of the contents of the user's own files among `paths`.

        Snakemake would miss a change to a file that keeps an old modification time.
        """
        return content_digest([path for path in paths if path not in self.converted_weights])

    # Raw files

    @property
    def record_lists(self) -> list[str]:
        """Return the path of each database's list of records, within a mirror."""
        return [f"{folder_of(name)}/{one.index}" for name, one in DATABASES.items()]

    def _identify_in_mirror(self, database: str) -> str:
        """Return a string that identifies the mirror's copy of a database.

        A folder is identified by its contents, so that it can be moved. A URL is identified by its name, so that
        building the DAG needs no network.
        """
        if self.simulated:
            return short_digest(self.config.seed, self.code("simulate"))
        folder = location.folder(self.mirror)
        if folder is None:
            return (
                "official" if self.mirror in location.OFFICIAL else location.without_password(self.mirror).rstrip("/")
            )
        if not folder.is_dir():
            return self._remembered_identities.get(database, "absent")
        return folder_digest(folder, database)

    @cached_property
    def _remembered_identities(self) -> dict[str, str]:
        """Return each database's identity as earlier download manifests recorded it.

        After `dvc pull`, the mirror folder may exist only on another machine, but the manifests still say what it held.
        """
        paths = sorted(Path(self.layout.results).glob("*/downloads/*.json"), key=lambda path: path.stat().st_mtime)
        manifests = [manifest for path in paths if (manifest := read_json(path, "downloads"))["mirror"] == self.mirror]
        if not manifests:
            raise UserError(
                f"`mirror` names the folder {self.mirror}, which does not exist. Give a folder that holds "
                "<database>/1.0.0/, an http(s) URL, `physionet` or `s3`; or run `make demo`, which needs no data."
            )
        return {
            entry["source"]["database"]: entry["checksum_list"]
            for manifest in manifests
            for entry in manifest["sources"]
        }

    def _download_key(self, sources: tuple[Source, ...]) -> str:
        """Return a digest of what a download asks for, and of the mirror's copy of those databases."""
        requested = [(source.model_dump_json(), self._mirror_identity(source.database)) for source in sources]
        return short_digest(requested, self.config.download.whole_files)

    def manifest(self, study: str, sources: tuple[Source, ...]) -> str:
        """Return the path of the manifest that lists the downloaded files of these sources.

        The manifest is named after what it holds, so that a failed attempt with another mirror costs no finished work.
        """
        if (study, sources) not in self._manifests:
            key = self._download_key(sources)
            folder = Path(self.layout.manifest.format(study=study, key=key, serial=0)).parent
            serial = manifest_serial(folder, key, location.folder(self.mirror))
            self._manifests[study, sources] = self.layout.manifest.format(study=study, key=key, serial=serial)
        return self._manifests[study, sources]

    def download_sources(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        """Return the sources that a download job must fetch, which are found from the key in its manifest's name."""
        wanted = map(sources_of, self.plans[wildcards.study].datasets.values())
        sources = next(sources for sources in wanted if self._download_key(sources) == wildcards.key)
        return [source.model_dump() for source in sources]

    # Datasets

    def dataset(self, study: str, name: str) -> str:
        """Return the path of a study's dataset."""
        return self.layout.dataset(type(self.plans[study].datasets[name])).format(study=study, dataset=name)

    def _int8_files(self, study: str, runs: Sequence[str]) -> list[str]:
        return [self.layout.export["int8"].format(study=study, run=run) for run in runs]

    def dataset_spec(self, wildcards: Wildcards) -> str:
        return self.plans[wildcards.study].datasets[wildcards.dataset].model_dump_json()

    def dataset_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        spec = self.plans[wildcards.study].datasets[wildcards.dataset]
        inputs: dict[str, Any] = {"files": list(spec.files)} if isinstance(spec, Custom) else {}
        if isinstance(spec, Custom) and spec.networks:
            inputs["networks"] = self._int8_files(wildcards.study, spec.networks)
        if not isinstance(spec, Segments) and spec.of:
            inputs["segments"] = self.dataset(wildcards.study, spec.of)
        if sources := sources_of(spec):
            inputs["manifest"] = self.manifest(wildcards.study, sources)
        return inputs

    def maker_code(self, wildcards: Wildcards) -> str:
        """Return the fingerprint of the code that makes a `Custom` dataset."""
        spec = self.plans[wildcards.study].datasets[wildcards.dataset]
        assert isinstance(spec, Custom)
        return self.code("make_dataset", spec.maker)

    def data_check_inputs(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """Return the study's downloads, and the datasets made from them or from the user's files without training."""
        study = wildcards.study
        names = [
            name
            for name, spec in self.plans[study].datasets.items()
            if not (isinstance(spec, Custom) and spec.networks) and (sources_of(spec) or not getattr(spec, "of", None))
        ]
        return {"manifests": self.manifests(study), "datasets": [self.dataset(study, name) for name in names]}

    # Training runs

    def run_dataset(self, wildcards: Wildcards) -> str:
        return self.dataset(wildcards.study, self.run(wildcards).fit.dataset)

    def estimator_inputs(self, wildcards: Wildcards) -> dict[str, str]:
        inputs = {"dataset": self.run_dataset(wildcards)}
        rival = self.run(wildcards).rival
        if rival and rival.outside:
            inputs["outside"] = self.dataset(wildcards.study, rival.outside)
        return inputs

    def pretrained_weights(self, wildcards: Wildcards) -> list[str]:
        return [weights] if (weights := self.run(wildcards).fit.network.weights) else []

    def weights_file(self, name: str) -> list[str]:
        """Return the user's file of AlexNet weights, as a list of inputs.

        The list is empty for SqueezeNet, whose files are identified by their hash and may be remote.
        """
        return [self.weights[name].place] if self.weights[name].network == "alexnet" else []

    def code_with_network(self, script: str) -> Callable[[Wildcards], str]:
        """Return a params function that gives the fingerprint of `script` and of the run's network builder."""
        return lambda wildcards: self.code(script, self.run(wildcards).fit.network.builder)

    # Audits

    def audit(self, wildcards: Wildcards) -> Audit:
        return self.plans[wildcards.study].audits[wildcards.audit]

    def audited_runs(self, wildcards: Wildcards) -> list[Run]:
        return self.plans[wildcards.study].audited(self.audit(wildcards))

    def audit_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        """Return the datasets, weights and trained models that an audit reads, which depend on its kind."""
        audit, runs, study = self.audit(wildcards), self.audited_runs(wildcards), wildcards.study
        inputs: dict[str, Any] = {"dataset": self.dataset(study, runs[0].fit.dataset)}
        inputs["weights"] = list(filter(None, [runs[0].fit.network.weights]))
        if audit.dataset:
            inputs["other"] = self.dataset(study, audit.dataset)
        if audit.kind == "outside":
            model = self.layout.export["int8"] if audit.int8 else self.layout.training["model"]
            for name, pattern in {"models": model, "splits": self.layout.training["split"]}.items():
                inputs[name] = [pattern.format(study=study, run=run.name) for run in runs]
        if audit.kind == "in_use":
            inputs["networks"] = self._int8_files(study, [*audit.networks, runs[0].name])
            inputs["manifest"] = self.manifest(study, sources_of(self.plans[study].datasets[str(audit.dataset)]))
        return inputs

    def audit_code(self, wildcards: Wildcards) -> str:
        """Return the fingerprint of an audit's code and of the audited network's builder."""
        builder = self.audited_runs(wildcards)[0].fit.network.builder
        return self.code("audit", AUDIT_MODULES[self.audit(wildcards).kind], builder)

    # Whole studies

    def manifests(self, study: str) -> list[str]:
        """Return the paths of all of a study's download manifests."""
        wanted = filter(None, map(sources_of, self.plans[study].datasets.values()))
        return list(dict.fromkeys(self.manifest(study, sources) for sources in wanted))

    def stages(self, study: str) -> set[tuple[str, ...]]:
        """Return each script that a study runs before its evidence is packed, with the functions that it calls."""
        plan = self.plans[study]
        stages: set[tuple[str, ...]] = {("check_data",)}
        if self.manifests(study):
            stages.add(("download",))
        if plan.weights:
            stages.add(("fetch_weights",))
        for spec in plan.datasets.values():
            stages.add((DATASET_SCRIPTS[type(spec)], *([spec.maker] if isinstance(spec, Custom) else [])))
        for run in plan.every_run:
            stages.add(("fit_estimator" if run.is_estimator else "train", run.fit.network.builder))
            if run.heads:
                stages.add(("fit_head",))
            if run.export:
                stages |= {("export",), ("score_export",), ("time_model",)}
        for audit in plan.audits.values():
            stages.add(("audit", AUDIT_MODULES[audit.kind], plan.audited(audit)[0].fit.network.builder))
        return stages

    def study_digest(self, study: str) -> str:
        """Return a digest of the plan, code and user's files behind a study's results. Downloads have their own."""
        plan = self.plans[study]
        files = [path for spec in plan.datasets.values() if isinstance(spec, Custom) for path in spec.files]
        files += [path for name in plan.weights for path in self.weights_file(name)]
        files += sorted({run.fit.network.weights for run in plan.runs if run.fit.network.weights})
        records = sorted(Path(self.layout.imports(study)).glob("[!.]*.json"))
        revisions = list(filter(None, (self._revision(str(record)) for record in records)))
        code = [self.code(*stage) for stage in sorted(self.stages(study))]
        return short_digest(plan.model_dump_json(), self.user_files_digest(files), revisions, code)

    def results(self, study: str) -> list[str]:
        """Return every file that a study makes before its evidence is packed."""
        layout = self.layout
        plan = self.plans[study]
        files = [*self.manifests(study), *(self.dataset(study, name) for name in plan.datasets)]
        files.append(layout.data_check.format(study=study))
        for run in plan.every_run:
            stages = [layout.estimator if run.is_estimator else layout.training]
            if run.export:
                stages += [layout.export, layout.card]
            for stage in stages:
                files += _fill_wildcards(stage, study=study, run=run.name).values()
            for head in run.heads:
                files += _fill_wildcards(layout.head, study=study, run=run.name, head=head).values()
        for name in plan.audits:
            files += [pattern.format(study=study, audit=name) for pattern in (layout.audit, layout.audit_origin)]
        if plan.timed:
            files.append(layout.benchmark.format(study=study, run=plan.timed.name))
        return files
