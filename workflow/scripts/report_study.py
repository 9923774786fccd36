from ecgrepro.pipeline.job import job

with job(snakemake):
    from ecgrepro.report.study import write_study_report

    write_study_report(snakemake.params.request, snakemake.output.page)
