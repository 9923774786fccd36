from importlib import import_module

from ecgrepro.jobs.running import job

with job(snakemake, reuse=True):
    from ecgrepro.specs import Audit, Fit

    params = snakemake.params
    audit, fits = Audit.model_validate_json(params.spec), [Fit.model_validate_json(fit) for fit in params.fits]
    import_module(params.module).run(audit, fits, snakemake.input, snakemake.output.predictions, params.code)
