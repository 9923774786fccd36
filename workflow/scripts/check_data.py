from ecgrepro import job

with job(snakemake):
    from ecgrepro.data.datasets.checking import check_data

    check_data(snakemake.input.manifests, snakemake.input.datasets, snakemake.output.data_check)
