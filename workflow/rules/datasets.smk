rule segment:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Segments),
    log:
        layout.log("{study}/segment/{dataset}"),
    conda:
        ENVIRONMENT
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("segment"),
    script:
        "../scripts/segment.py"


rule draw_images:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Images),
    log:
        layout.log("{study}/draw_images/{dataset}"),
    conda:
        ENVIRONMENT
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("draw_images"),
    script:
        "../scripts/draw_images.py"


rule add_noise:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Noisy),
    log:
        layout.log("{study}/add_noise/{dataset}"),
    conda:
        ENVIRONMENT
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("add_noise"),
    script:
        "../scripts/add_noise.py"


rule make_dataset:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Custom),
    log:
        layout.log("{study}/make_dataset/{dataset}"),
    conda:
        ENVIRONMENT
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.maker_code,
    script:
        "../scripts/make_dataset.py"
