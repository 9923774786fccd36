rule simulate:
    """Write a small simulated copy of PhysioNet, from which the demo downloads."""
    output:
        expand("<results>/mirror/{record_list}", record_list=pipeline.record_lists),
    log:
        "<logs>/simulate.log",
    params:
        mirror=lambda wildcards, output: os.path.commonpath(output),
        seed=settings.seed,
        code=pipeline.code("simulate"),
    script:
        SCRIPTS / "simulate.py"


# The raw files go to data/real/, and the output lists them with their hashes. {key} stands for the records and the mirror,
# and {serial} rises when a raw file has changed. The rule is local, because compute nodes often have no network.
rule download:
    """Fetch and verify the records that one dataset needs."""
    input:
        rules.simulate.output if pipeline.simulated else [],
    output:
        manifest="<results>/{study}/downloads/{key}-{serial}.json",
    log:
        "<logs>/{study}/download/{key}-{serial}.log",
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
    """Fetch a network's pretrained weights, and convert them to NumPy arrays."""
    input:
        # The file that `scalogram.alexnet_weights` names, and nothing for SqueezeNet
        lambda wildcards: pipeline.weights_file(wildcards.weights),
    output:
        weights="data/weights/{weights}.npz",
    log:
        "<logs>/fetch_weights/{weights}.log",
    retries: 0
    localrule: True
    params:
        spec=lambda wildcards: pipeline.weights[wildcards.weights].model_dump_json(),
        code=pipeline.code("fetch_weights"),
        content=lambda wildcards: pipeline.user_files_digest(pipeline.weights_file(wildcards.weights)),
    script:
        SCRIPTS / "fetch_weights.py"
