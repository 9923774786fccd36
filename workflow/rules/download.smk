import os


rule simulate:
    output:
        pipeline.simulated_lists,
    log:
        layout.log("simulate"),
    params:
        mirror=lambda wildcards, output: os.path.commonpath(output),
        seed=settings.seed,
        code=pipeline.code("simulate"),
    script:
        SCRIPTS / "simulate.py"


# Local, because compute nodes often have no network. Where the files come from is in the manifest's name.
rule download:
    input:
        pipeline.simulated_lists if pipeline.simulated else [],
    output:
        manifest=layout.manifest,
    log:
        layout.log("{study}/download/{key}-{serial}"),
    priority: 2
    retries: 0
    localrule: True
    resources:
        downloads=1,
    params:
        sources=pipeline.download_sources,
        code=pipeline.code("download"),
    script:
        SCRIPTS / "download.py"


rule fetch_weights:
    input:
        lambda wildcards: pipeline.weights_file(wildcards.weights),
    output:
        weights=WEIGHTS,
    log:
        layout.log("fetch_weights/{weights}"),
    retries: 0
    localrule: True
    params:
        spec=lambda wildcards: pipeline.weights[wildcards.weights].model_dump_json(),
        code=pipeline.code("fetch_weights"),
        content=lambda wildcards: pipeline.content_of(pipeline.weights_file(wildcards.weights)),
    script:
        SCRIPTS / "fetch_weights.py"
