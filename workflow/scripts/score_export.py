from ecgrepro.pipeline.job import job

with job(snakemake):
    from ecgrepro.edge.card import write_card

    write_card(snakemake.params.about, snakemake.input, snakemake.output)
