from ecgrepro.pipeline.job import job

with job(snakemake):
    from ecgrepro.edge.compare import compare_runtimes

    compare_runtimes(snakemake.input, snakemake.output.timings, **snakemake.params.options)
