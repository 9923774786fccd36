# PhysioNet to reports: `snakemake --cores 8 reports/all`, or `reports/<study>`.

from snakemake.utils import min_version

min_version("9.27")


configfile: "config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/download.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/audit.smk"
include: "workflow/rules/report.smk"


onstart:
    planned.extend(str(path) for job in workflow.dag.needrun_jobs() for path in job.output)
    withdraw_stale_reports(pipeline, planned)


onsuccess:
    finish_front_page(pipeline, planned)
