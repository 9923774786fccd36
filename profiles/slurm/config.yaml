# snakemake --profile profiles/slurm reports/all --config preset=paper
# docs/cluster.md gives the measurements behind these sizes, and how to name your account and partition.
executor: slurm
jobs: 100
cores: 400
local-cores: 2
latency-wait: 60
keep-going: true
# Memory and time double with each try, and training goes on from its last epoch.
retries: 2

default-resources:
  mem_mb: 1000 * 2 ** (attempt - 1)
  runtime: 10 * 2 ** (attempt - 1)

# Training and audits take the `threads` setting of their study; every other rule takes one.
set-threads:
  time_model: 1

set-resources:
  segment: &reading
    mem_mb: 2500 * 2 ** (attempt - 1)
    runtime: 20 * 2 ** (attempt - 1)
  make_dataset: *reading
  add_noise:
    mem_mb: int(500 + 4 * input.size_mb) * 2 ** (attempt - 1)
  train: &training
    mem_mb: int(dict(scalogram=6000, whole_record=4000).get(wildcards.study, 2500) + 3 * input.size_mb) * 2 ** (attempt - 1)
    runtime: dict(heart_failure=15, beats=15, rhythm=45, sturdy_heart_failure=30, gabor=180).get(wildcards.study, 360) * 2 ** (attempt - 1)
  audit: *training
  fit_head:
    mem_mb: int(1500 + 16 * min(input.size_mb, 200)) * 2 ** (attempt - 1)
    runtime: 120 * 2 ** (attempt - 1)
  export:
    mem_mb: int(2000 + 2 * input.size_mb) * 2 ** (attempt - 1)
  score_export:
    mem_mb: int(750 + 2 * input.size_mb) * 2 ** (attempt - 1)
  time_model:
    mem_mb: 1500 * 2 ** (attempt - 1)
    slurm_extra: "'--exclusive'"
  report_study:
    mem_mb: 4000 * 2 ** (attempt - 1)
