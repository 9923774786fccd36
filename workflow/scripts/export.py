from ecgrepro import job

with job(snakemake, reuse=True):
    from ecgrepro.models.export.convert import export

    export(snakemake.params.seed, snakemake.input, snakemake.output)
