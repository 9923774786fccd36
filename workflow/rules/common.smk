# The objects that the rules share. A user's own rules may use `settings`, `pipeline`, `targets` and `layout`.

import os
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.runner import snakemake_workarounds as workarounds
from ecgrepro.runner.config import resolve
from ecgrepro.runner.dag import AUDIT_MODULES, Dag
from ecgrepro.runner.launch import Launch
from ecgrepro.runner.report_jobs import ReportJobs
from ecgrepro.runner.resources import memory, minutes, training_memory, training_minutes

# An absolute path, since a rule that inherits from ours looks for its script from the user's own file.
SCRIPTS = Path(str(workflow.current_basedir)).resolve().parent / "scripts"

try:
    workarounds.reread_config(config, workflow)
    settings = resolve(config)  # config.yaml and --config, merged with the preset and validated
    pipeline = Dag(settings)  # the input and params functions of the rules up to the audits
    reporting = ReportJobs(pipeline)  # the same for the rules in report.smk
    targets = {study: reporting.targets(study) for study in pipeline.plans}
    launch = Launch(reporting, workflow)
except UserError as error:
    raise WorkflowError(str(error)) from None

layout = pipeline.layout  # the rules' paths again, for the package's code that asks for a file
if workflow.is_main_process:
    workarounds.touch_backdated([*pipeline.converted_weights, *(path for paths in targets.values() for path in paths)])


# Each run has its own folders, named after its preset or its `name`. So <results> is, for example, results/laptop.
pathvars:
    results=f"results/{layout.run}",
    reports=f"reports/{layout.run}",
    logs=f"logs/{layout.run}",


wildcard_constraints:
    study=r"\w+",
    dataset=r"\w+",
    audit=r"\w+",
    run=r"[\w-]+",
    head=r"(?!network\b|int8\b)\w+",
    piece=r"cohort|timings|(runs|audits)/[\w-]+",
    key=r"[0-9a-f]+",
    serial=r"\d+",
