from ecgrepro.jobs.running import job

with job(snakemake):
    from ecgrepro.export.compare import compare_runtimes

    compare_runtimes(snakemake.input, snakemake.output.timings, **snakemake.params.options)
