from ecgrepro.pipeline.job import job

with job(snakemake):
    from ecgrepro.pipeline.layout import Layout
    from ecgrepro.sources.simulate import simulate

    simulate(Layout("demo").simulated_mirror, snakemake.params.seed)
