from ecgrepro.pipeline.job import job

with job(snakemake):
    from ecgrepro.edge.export import export

    export(snakemake.params.seed, snakemake.input, snakemake.output)
