from pathlib import Path

from ecgrepro.config import resolve
from ecgrepro.errors import UserError
from ecgrepro.layout import WEIGHTS
from ecgrepro.runner.dag import AUDIT_MODULES, Dag
from ecgrepro.runner.freshness import expose_backdated
from ecgrepro.runner.launch import Launch, check_config
from ecgrepro.runner.report_jobs import ReportJobs
from ecgrepro.runner.resources import memory, minutes, training_memory, training_minutes
from ecgrepro.specs import Custom, Images, Noisy, Segments

# In full, since a rule that inherits from ours looks for its script from the user's own file.
SCRIPTS = Path(str(workflow.current_basedir)).resolve().parent / "scripts"

# A user's own rules may use `settings`, `pipeline`, `targets` and `layout`.
try:
    check_config(config, workflow)
    settings = resolve(config)
    pipeline = Dag(settings)
    reporting = ReportJobs(pipeline)
    targets = {study: reporting.targets(study) for study in pipeline.plans}
    launch = Launch(reporting, workflow)
except UserError as error:
    raise WorkflowError(str(error)) from None

layout = pipeline.layout
if workflow.is_main_process:
    expose_backdated([*pipeline.converted_weights, *(path for paths in targets.values() for path in paths)])


wildcard_constraints:
    study=r"\w+",
    dataset=r"\w+",
    audit=r"\w+",
    run=r"[\w-]+",
    head=r"(?!network\b|int8\b)\w+",
    piece=r"cohort|timings|(runs|audits)/[\w-]+",
    key=r"[0-9a-f]+",
    serial=r"\d+",
