from ecgrepro import job

with job(snakemake):
    from ecgrepro.runner.judging import judge

    judge(snakemake.params.evidence, snakemake.output.facts)
