from ecgrepro import job

with job(snakemake):
    from ecgrepro.models.export.card import write_card

    write_card(snakemake.params.about, snakemake.input, snakemake.output)
