from ecgrepro import job

with job(snakemake):
    from ecgrepro.simulation.cohort import simulate

    simulate(snakemake.params.mirror, snakemake.params.seed)
