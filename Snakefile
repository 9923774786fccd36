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


# Here, because an included file cannot set the default target.
rule:
    name:
        "reports/all"
    default_target: True
    input:
        [targets[study] for study in pipeline.chosen],
        layout.front_page.values(),
    message:
        "All reports are up to date"


onstart:
    planned.extend(str(path) for job in workflow.dag.needrun_jobs() for path in job.output)
    withdraw_stale_reports(pipeline, planned)
    launch.start()


onsuccess:
    finish_front_page(pipeline, planned)
