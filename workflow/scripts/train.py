from ecgrepro import job

with job(snakemake, reuse=True):
    from ecgrepro.models.training_job import fit_network
    from ecgrepro.specs import Fit

    fit = Fit.model_validate_json(snakemake.params.spec)
    code = snakemake.params.code + snakemake.params.imports["revision"]
    fit_network(fit, snakemake.input.dataset, snakemake.output, code)
