rule simulate:
    output:
        pipeline.simulated_lists,
    log:
        layout.log("simulate"),
    conda:
        ENVIRONMENT
    params:
        seed=settings.seed,
        code=pipeline.code("simulate"),
    script:
        "../scripts/simulate.py"


# Local, because compute nodes often have no network. Where the files come from is in the manifest's name.
rule download:
    input:
        pipeline.simulated_lists if pipeline.simulated else [],
    output:
        manifest=layout.manifest,
    log:
        layout.log("{study}/download/{key}-{serial}"),
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        sources=pipeline.download_sources,
        code=pipeline.code("download"),
    script:
        "../scripts/download.py"


rule fetch_weights:
    input:
        lambda wildcards: pipeline.weights_file(wildcards.weights),
    output:
        weights=WEIGHTS,
    log:
        layout.log("fetch_weights/{weights}"),
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        spec=lambda wildcards: pipeline.weights[wildcards.weights].model_dump_json(),
        code=pipeline.code("fetch_weights"),
    script:
        "../scripts/fetch_weights.py"
