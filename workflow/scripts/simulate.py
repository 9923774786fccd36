from ecgrepro import job

with job(snakemake):
    from ecgrepro.data.simulation.cohort import simulate

    simulate(snakemake.params.mirror, snakemake.params.seed)
