from ecgrepro.jobs.running import job

with job(snakemake):
    from ecgrepro.pretrained.converting import convert
    from ecgrepro.specs import Weights

    convert(Weights.model_validate_json(snakemake.params.spec), snakemake.output.weights)
