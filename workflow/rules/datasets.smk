rule segment:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Segments),
    log:
        layout.log("{study}/segment/{dataset}"),
    priority: 2
    resources:
        mem_mb=memory(3000),  # Fourier interpolation of a day-long record is the peak.
        runtime=minutes(20),
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("segment"),
    script:
        SCRIPTS / "segment.py"


rule draw_images:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Images),
    log:
        layout.log("{study}/draw_images/{dataset}"),
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("draw_images"),
    script:
        SCRIPTS / "draw_images.py"


rule add_noise:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Noisy),
    log:
        layout.log("{study}/add_noise/{dataset}"),
    resources:
        mem_mb=memory(500, per_input_mb=4),
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("add_noise"),
    script:
        SCRIPTS / "add_noise.py"


rule make_dataset:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Custom),
    log:
        layout.log("{study}/make_dataset/{dataset}"),
    priority: 2
    resources:
        mem_mb=memory(2500),
        runtime=minutes(20),
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.maker_code,
        imports=pipeline.imports("make_dataset"),
        content=lambda wildcards: pipeline.content_of(pipeline.dataset_inputs(wildcards)["files"]),
    script:
        SCRIPTS / "make_dataset.py"


# Every training waits for this, so a missing file or annotation stops a study before it has spent hours. They take it as
# an `ancient` input, so that a change to one dataset does not retrain the networks of another. This rule and those that
# it waits for have the highest priority, so that every study's data is checked at the start of a run.
rule check_data:
    input:
        unpack(pipeline.data_check_inputs),
    output:
        data_check=layout.data_check,
    log:
        layout.log("{study}/check_data"),
    priority: 2
    localrule: True
    params:
        code=pipeline.code("check_data"),
    script:
        SCRIPTS / "check_data.py"
