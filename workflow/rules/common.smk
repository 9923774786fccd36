from pathlib import Path

from ecgrepro.config import resolve
from ecgrepro.errors import UserError
from ecgrepro.layout import WEIGHTS
from ecgrepro.pipeline.dag import AUDIT_MODULES, Dag
from ecgrepro.pipeline.freshness import expose_backdated
from ecgrepro.pipeline.handlers import finish_front_page, withdraw_stale_reports
from ecgrepro.pipeline.launch import Launch
from ecgrepro.specs import Custom, Images, Noisy, Segments

# Only a record of what the rules need, which `snakemake --lint` asks for: `--sdm conda` is refused.
ENVIRONMENT = "../../envs/environment.yaml"
planned = []

try:
    settings = resolve(config)
    pipeline = Dag(settings, Path(workflow.basedir, "workflow", "scripts"))
    targets = {study: pipeline.targets(study) for study in pipeline.plans}
    launch = Launch(pipeline, workflow)
except UserError as error:
    raise WorkflowError(str(error)) from None

layout = pipeline.layout
if workflow.is_main_process:
    expose_backdated([*pipeline.users_files, *(path for paths in targets.values() for path in paths)])


wildcard_constraints:
    study=r"\w+",
    dataset=r"\w+",
    audit=r"\w+",
    run=r"[\w-]+",
    head=r"(?!network\b|int8\b)\w+",
    key=r"[0-9a-f]+",
    serial=r"\d+",
