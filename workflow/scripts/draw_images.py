from ecgrepro import job

with job(snakemake):
    from ecgrepro.data.datasets.images import draw_images
    from ecgrepro.specs import Images

    draw_images(Images.model_validate_json(snakemake.params.spec), snakemake.input.segments, snakemake.output.dataset)
