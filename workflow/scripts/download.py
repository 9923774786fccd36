from ecgrepro.jobs.running import job

with job(snakemake, show_progress=True):
    from ecgrepro.pipeline.fetching import fetch_for

    fetch_for(snakemake.config, snakemake.params.sources, snakemake.output.manifest)
