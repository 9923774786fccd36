"""The inputs and params of the jobs that follow training: packing evidence, judging it, and reporting."""

import json
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ecgrepro import studies
from ecgrepro.core.files import sha256, short_digest
from ecgrepro.core.layout import PACKAGE
from ecgrepro.runner.dag import Dag, Wildcards, sources_of
from ecgrepro.specs import BASELINE, Run, flatten

DEFAULT_MODEL_STUDY = "rhythm"  # the study that trains the default model
TEMPLATES = ("report/templates/*", "core/pages/*.html")


def _short_description(section: type[BaseModel], key: str) -> str:
    """Return the first clause of a setting's description. `key` is dotted for a nested setting."""
    name, _, inner = key.partition(".")
    field = section.model_fields[name]
    if inner:
        return _short_description(type(field.default), inner)
    return re.split(r"[.;](?:\s|$)", field.description or name.replace("_", " "))[0].replace("`", "")


def _changed_settings(settings: BaseModel) -> dict[str, dict[str, Any]]:
    """Return each setting that differs from its full-scale default, with both values and its description."""
    full = flatten(type(settings)())
    return {
        key: {"used": used, "full": full[key], "meaning": _short_description(type(settings), key)}
        for key, used in flatten(settings).items()
        if used != full[key]
    }


class ReportJobs:
    """The input and params functions of the rules that pack evidence, judge it and write reports."""

    def __init__(self, dag: Dag) -> None:
        self.dag = dag
        self.layout = dag.layout
        self.report_request = cache(self._report_request)

    def request(self, study: str) -> str:
        """Return the settings and downloads of a study's run, as its evidence and report state them."""
        config = self.dag.config
        settings = config.settings(study)
        request = {
            "study": study,
            "preset": config.preset,
            "seed": config.seed,
            "settings": settings.model_dump(mode="json"),
            "changed": _changed_settings(settings),
            "benchmark": config.benchmark.model_dump(),
            "manifests": self.dag.manifests(study),
        }
        return json.dumps(request)

    def _report_request(self, study: str) -> str:
        """Return `request` with a digest of all the code behind the report. A report is current only if this matches.

        Snakemake checks only the studies that a run names, but the front page shows the others too.
        """
        code = [self.dag.code("pack"), self.judge_code(study), self.report_code("report_study", study)]
        digest = short_digest(self.dag.study_digest(study), code)
        return json.dumps(json.loads(self.request(study)) | {"digest": digest})

    def _in_run(self, study: str, run: Run, patterns: Mapping[str, str]) -> dict[str, str]:
        """Return the path patterns with the study and the training run filled in."""
        return {key: pattern.format(study=study, run=run.name) for key, pattern in patterns.items()}

    # Packing

    def pieces(self, study: str) -> list[str]:
        """Return the paths of a study's evidence files."""
        return [self.layout.piece.format(study=study, piece=piece) for piece in self.dag.plans[study].pieces]

    def user_model_files(self, study: str) -> dict[str, set[str]]:
        """Return the result and evidence files of each of the user's own models, by the model's name."""
        files: dict[str, set[str]] = {}
        for run in self.dag.plans[study].rivals:
            if run.rival and run.rival.name != BASELINE:
                paths = files.setdefault(run.rival.name, set())
                paths.update(self._in_run(study, run, self.layout.estimator).values())
                paths.add(self.layout.piece.format(study=study, piece=f"runs/{run.name}"))
        return files

    def _datasets_behind(self, study: str, piece: str) -> list[str]:
        """Return the names of the datasets that a piece of evidence uses, and of those that they were made from."""
        plan = self.dag.plans[study]
        kind, _, name = piece.partition("/")
        names = list(plan.datasets) if kind == "cohort" else []
        if kind == "runs":
            run = self.dag.runs[study, name]
            names = [run.fit.dataset]
            if run.rival and run.rival.outside:
                names.append(run.rival.outside)
        elif kind == "audits":
            audit = plan.audits[name]
            names = [plan.audited(audit)[0].fit.dataset, *filter(None, [audit.dataset])]
        for one in names:  # The list grows during the loop, so that parents of parents are found too.
            if (parent := getattr(plan.datasets[one], "of", None)) and parent not in names:
                names.append(parent)
        return names

    def piece_spec(self, wildcards: Wildcards) -> str:
        """Return the spec that tells the pack stage what to put in one piece of evidence, as JSON."""
        plan = self.dag.plans[wildcards.study]
        kind, _, name = wildcards.piece.partition("/")
        spec: dict[str, Any] = {"kind": kind, "probabilities": plan.keeps_probabilities}
        # Defaults are left out, so that adding a field to a spec does not make new pieces mismatch old ones.
        spec["datasets"] = {
            one: plan.datasets[one].model_dump(mode="json", exclude_defaults=True)
            for one in self._datasets_behind(wildcards.study, wildcards.piece)
        }
        if kind == "cohort":
            spec |= {"request": json.loads(self.request(wildcards.study)), "plan": plan.model_dump(mode="json")}
        elif kind == "audits":
            runs = [run.model_dump(mode="json") for run in plan.audited(plan.audits[name])]
            spec |= {"audit": plan.audits[name].model_dump(mode="json"), "runs": runs}
        else:
            run = self.dag.runs[wildcards.study, name] if kind == "runs" else plan.timed
            assert run
            spec |= {"run": run.model_dump(mode="json"), "embedded": run.experiment in plan.embedded and not run.repeat}
        return json.dumps(spec)

    def _data_inputs(self, study: str, piece: str) -> dict[str, str]:
        inputs = {}
        for name in self._datasets_behind(study, piece):
            inputs[f"dataset_{name}"] = self.dag.dataset(study, name)
            if sources := sources_of(self.dag.plans[study].datasets[name]):
                inputs[f"manifest_{name}"] = self.dag.manifest(study, sources)
        return inputs

    def _training_inputs(self, study: str, run: Run) -> dict[str, str]:
        if run.is_estimator:
            files = self._in_run(study, run, self.layout.estimator)
            return {"predictions_network": files.pop("predictions"), **files}
        patterns = {key: self.layout.training[key] for key in ("model", "split", "features", "training")}
        patterns |= {f"predictions_{model}": self.layout.predictions(model) for model in run.models}
        patterns |= {f"search_{head}": self.layout.head["search"].replace("{head}", head) for head in run.heads}
        if run.export:
            patterns["card"] = self.layout.card["card"]
        return self._in_run(study, run, patterns)

    def piece_inputs(self, wildcards: Wildcards) -> dict[str, str]:
        """Return the files from which one piece of evidence is packed."""
        study = wildcards.study
        plan = self.dag.plans[study]
        kind, _, name = wildcards.piece.partition("/")
        data = self._data_inputs(study, wildcards.piece)
        if kind == "cohort":
            return data
        if kind == "runs":
            return data | self._training_inputs(study, self.dag.runs[study, name])
        if kind == "audits":
            return data | {
                "predictions": self.layout.audit.format(study=study, audit=name),
                "origin": self.layout.audit_origin.format(study=study, audit=name),
            }
        assert plan.timed
        return self._in_run(study, plan.timed, {"timings": self.layout.benchmark})

    # Exported models

    def default_model_inputs(self, wildcards: Wildcards) -> dict[str, str]:
        """Return the facts and the exported networks from which the default model is assembled."""
        inputs = {"facts": self.layout.facts.format(study=DEFAULT_MODEL_STUDY)}
        for run in self.dag.plans[DEFAULT_MODEL_STUDY].runs:
            patterns = {
                f"int8_{run.experiment}": self.layout.export["int8"],
                f"card_{run.experiment}": self.layout.card["card"],
                f"windows_{run.experiment}": self.layout.card["windows"],
            }
            inputs |= self._in_run(DEFAULT_MODEL_STUDY, run, patterns)
        return inputs

    def models(self, study: str) -> dict[str, str]:
        """Return the model files to copy beside a study's page, keyed by their path inside its models/ folder."""
        patterns = {
            "int8": self.layout.export["int8"],
            "card": self.layout.card["card"],
            "c": self.layout.card["c_array"],
            "windows": self.layout.card["windows"],
        }
        exported = [run for run in self.dag.plans[study].runs if run.export]
        folders = {run.model_name: self._in_run(study, run, patterns) for run in exported}
        if study == DEFAULT_MODEL_STUDY:
            folders[DEFAULT_MODEL_STUDY] = self.layout.default_model
        return {f"{folder}/{Path(path).name}": path for folder, files in folders.items() for path in files.values()}

    # Facts and reports

    def targets(self, study: str) -> list[str]:
        """Return every file that the target reports/<study> asks for. The output of a further rule belongs here."""
        return self.report_files(study)

    def report_files(self, study: str) -> list[str]:
        """Return a study's report and every file behind it, with each job's inputs before its outputs.

        Intermediate files are included, or Snakemake would not notice that one has been deleted.
        """
        facts = self.layout.facts.format(study=study)
        report = [pattern.format(study=study) for pattern in self.layout.study_report.values()]
        return list(
            dict.fromkeys([*self.dag.results(study), *self.pieces(study), facts, *self.models(study).values(), *report])
        )

    def _digest_files(self, *paths: Path) -> str:
        return short_digest(*(sha256(path) for path in paths if path.is_file()))

    def judge_code(self, study: str) -> str:
        """Return a digest of the code and the YAML files that decide a study's facts."""
        code = self.dag.code("judge", f"ecgrepro.studies.{study}.judge")
        return short_digest(code, self._digest_files(*sorted(studies.folder(study).glob("*.yaml"))))

    def report_code(self, script: str, study: str | None = None) -> str:
        """Return a digest of a report script and the templates, and of the figures and wording of any `study`."""
        texts = [path for pattern in TEMPLATES for path in sorted(PACKAGE.glob(pattern))]
        if study is None:
            return short_digest(self.dag.code(script), self._digest_files(*texts))
        texts += [path for pattern in ("*.yaml", "*.jinja") for path in sorted(studies.folder(study).glob(pattern))]
        return short_digest(self.dag.code(script, f"ecgrepro.studies.{study}.figures"), self._digest_files(*texts))
