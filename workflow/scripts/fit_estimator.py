from ecgrepro import job

with job(snakemake, reuse=True):
    from ecgrepro.models.estimator_job import fit_estimator
    from ecgrepro.specs import Fit

    fit = Fit.model_validate_json(snakemake.params.spec)
    code = snakemake.params.code + snakemake.params.imports["revision"]
    fit_estimator(fit, snakemake.input, snakemake.output, code)
