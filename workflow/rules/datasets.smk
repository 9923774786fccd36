# A dataset is <results>/{study}/<kind>/{dataset}.npz, where <kind> is segments, images, noisy or custom. The study's plan
# says which datasets and downloads a job reads, so those inputs are functions, each with its paths in a comment.


rule segment:
    """Cut the downloaded records into labelled, preprocessed windows."""
    input:
        # manifest: <results>/{study}/downloads/*.json
        unpack(pipeline.dataset_inputs),
    output:
        dataset="<results>/{study}/segments/{dataset}.npz",
    log:
        "<logs>/{study}/segment/{dataset}.log",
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
    """Draw a scalogram or a spectrogram of every window."""
    input:
        # segments: <results>/{study}/segments/*.npz
        unpack(pipeline.dataset_inputs),
    output:
        dataset="<results>/{study}/images/{dataset}.npz",
    log:
        "<logs>/{study}/draw_images/{dataset}.log",
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("draw_images"),
    script:
        SCRIPTS / "draw_images.py"


rule add_noise:
    """Add noise to a share of the windows."""
    input:
        # segments: <results>/{study}/segments/*.npz
        # manifest: <results>/{study}/downloads/*.json, if the noise is recorded and not synthetic
        unpack(pipeline.dataset_inputs),
    output:
        dataset="<results>/{study}/noisy/{dataset}.npz",
    log:
        "<logs>/{study}/add_noise/{dataset}.log",
    resources:
        mem_mb=memory(500, per_input_mb=4),
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.code("add_noise"),
    script:
        SCRIPTS / "add_noise.py"


rule make_dataset:
    """Make a dataset with a function that the study's plan names."""
    input:
        # Whichever of these the spec asks for:
        # manifest: <results>/{study}/downloads/*.json
        # segments: <results>/{study}/<kind>/*.npz
        # networks: <results>/{study}/runs/*/export/int8.tflite
        # files: the user's own files
        unpack(pipeline.dataset_inputs),
    output:
        dataset="<results>/{study}/custom/{dataset}.npz",
    log:
        "<logs>/{study}/make_dataset/{dataset}.log",
    priority: 2
    resources:
        mem_mb=memory(2500),
        runtime=minutes(20),
    params:
        spec=pipeline.dataset_spec,
        code=pipeline.maker_code,
        imports=pipeline.imports("make_dataset"),
        content=lambda wildcards: pipeline.user_files_digest(pipeline.dataset_inputs(wildcards)["files"]),
    script:
        SCRIPTS / "make_dataset.py"


# Every training job waits for this, so a missing file or annotation stops a study before it has spent hours. They take it
# as an `ancient` input, so that a change to one dataset does not retrain the networks of another. This rule and those that
# it waits for have the highest priority, so that every study's data is checked at the start of a run.
rule check_data:
    """List the records that were skipped, and stop the study if too many were."""
    input:
        # manifests: <results>/{study}/downloads/*.json
        # datasets: <results>/{study}/<kind>/*.npz
        unpack(pipeline.data_check_inputs),
    output:
        data_check="<results>/{study}/data_check.json",
    log:
        "<logs>/{study}/check_data.log",
    priority: 2
    localrule: True
    params:
        code=pipeline.code("check_data"),
    script:
        SCRIPTS / "check_data.py"
