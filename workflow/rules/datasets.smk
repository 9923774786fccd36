rule segment:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Segments),
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("segment"),
    log:
        layout.log("{study}/segment/{dataset}"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/segment.py"


rule draw_images:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Images),
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("draw_images"),
    log:
        layout.log("{study}/draw_images/{dataset}"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/draw_images.py"


rule add_noise:
    input:
        unpack(pipeline.dataset_inputs),
    output:
        dataset=layout.dataset(Noisy),
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("add_noise"),
    log:
        layout.log("{study}/add_noise/{dataset}"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/add_noise.py"
