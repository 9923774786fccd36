rule simulate:
    output:
        pipeline.simulated_lists,
    params:
        seed=settings.seed,
        code=pipeline.code("simulate"),
    log:
        layout.log("simulate"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/simulate.py"


# Local, because compute nodes often have no network. Where the files come from is in the manifest's name.
rule download:
    input:
        pipeline.simulated_lists if pipeline.simulated else [],
    output:
        manifest=layout.manifest,
    params:
        sources=pipeline.download_sources,
        code=pipeline.code("download"),
    log:
        layout.log("{study}/download/{key}-{serial}"),
    localrule: True
    retries: 0
    conda:
        ENVIRONMENT
    script:
        "../scripts/download.py"
