# The whole workflow. A checkout's Snakefile includes it, and so does one from `ecgrepro init`.
#
# One set of rules serves every study. A study's plan.py declares its datasets, training runs and audits as specs, and
# the wildcards {study}, {dataset}, {run} and {audit} name them. Each job gets its spec as a param, beside a fingerprint
# of the code that it runs, so it reruns when either changes. docs/architecture.md has the rule graph.

from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"


container: workarounds.CONTAINER_FOR_LINT


include: "rules/targets.smk"
include: "rules/download.smk"
include: "rules/datasets.smk"
include: "rules/train.smk"
include: "rules/export.smk"
include: "rules/audit.smk"
include: "rules/report.smk"


onstart:
    launch.start()


onsuccess:
    launch.succeed()


onerror:
    launch.fail()
