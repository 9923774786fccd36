rule train:
    input:
        dataset=pipeline.run_dataset,
        weights=pipeline.pretrained_weights,
    output:
        **layout.training,
    params:
        spec=lambda wildcards: pipeline.run(wildcards).fit.model_dump_json(),
        code=pipeline.code_with_network("train"),
    log:
        layout.log("{study}/train/{run}"),
    threads: lambda wildcards: pipeline.run(wildcards).fit.threads
    conda:
        ENVIRONMENT
    script:
        "../scripts/train.py"


rule fit_head:
    input:
        dataset=pipeline.run_dataset,
        split=layout.training["split"],
        features=layout.training["features"],
    output:
        **layout.head,
    params:
        spec=lambda wildcards: pipeline.run(wildcards).heads[wildcards.head].model_dump_json(),
        protocol=lambda wildcards: pipeline.run(wildcards).fit.protocol,
        code=pipeline.code("fit_head"),
    log:
        layout.log("{study}/fit_head/{run}-{head}"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/fit_head.py"
