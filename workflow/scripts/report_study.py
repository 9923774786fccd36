from ecgrepro.jobs.running import job

with job(snakemake):
    from ecgrepro.pipeline.reporting import report_on

    report_on(snakemake.params.request, snakemake.output.page)
