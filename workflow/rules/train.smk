rule train:
    input:
        dataset=pipeline.run_dataset,
        weights=pipeline.pretrained_weights,
        data_check=ancient(layout.data_check),
    output:
        **layout.training,
    log:
        layout.log("{study}/train/{run}"),
    threads: lambda wildcards: pipeline.run(wildcards).fit.threads
    resources:
        gpu=launch.gpus_a_job,
        mem_mb=training_memory,
        runtime=training_minutes,
    params:
        spec=lambda wildcards: pipeline.run(wildcards).fit.model_dump_json(),
        code=pipeline.code_with_network("train"),
        imports=pipeline.imports("train"),
        content=lambda wildcards: pipeline.content_of(pipeline.pretrained_weights(wildcards)),
    script:
        SCRIPTS / "train.py"


rule fit_estimator:
    input:
        unpack(pipeline.estimator_inputs),
        data_check=ancient(layout.data_check),
    output:
        **layout.estimator,
    log:
        layout.log("{study}/fit_estimator/{run}"),
    priority: 1
    threads: lambda wildcards: pipeline.run(wildcards).fit.threads
    resources:
        gpu=lambda wildcards: launch.gpus_a_job(wildcards) if pipeline.run(wildcards).fit.candidates else None,
        mem_mb=training_memory,
        runtime=minutes(360),
    params:
        spec=lambda wildcards: pipeline.run(wildcards).fit.model_dump_json(),
        code=pipeline.code_with_network("fit_estimator"),
        imports=pipeline.imports("fit_estimator"),
    script:
        SCRIPTS / "fit_estimator.py"


rule fit_head:
    input:
        dataset=pipeline.run_dataset,
        split=layout.training["split"],
        features=layout.training["features"],
    output:
        **layout.head,
    log:
        layout.log("{study}/fit_head/{run}-{head}"),
    priority: 1
    resources:
        mem_mb=memory(1500, per_input_mb=16, most_input_mb=200),
        runtime=minutes(120),
    params:
        spec=lambda wildcards: pipeline.run(wildcards).heads[wildcards.head].model_dump_json(),
        protocol=lambda wildcards: pipeline.run(wildcards).fit.protocol,
        code=pipeline.code("fit_head"),
    script:
        SCRIPTS / "fit_head.py"
