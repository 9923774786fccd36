from ecgrepro import job

with job(snakemake):
    from ecgrepro.data.datasets.noisy import add_noise
    from ecgrepro.specs import Noisy

    spec = Noisy.model_validate_json(snakemake.params.spec)
    add_noise(spec, snakemake.input.segments, snakemake.input.get("manifest"), snakemake.output.dataset)
