from importlib import import_module

from ecgrepro import job

with job(snakemake, reuse=True):
    from ecgrepro.core import machine
    from ecgrepro.core.store import write_json
    from ecgrepro.specs import Audit, Fit

    params = snakemake.params
    audit, fits = Audit.model_validate_json(params.spec), [Fit.model_validate_json(fit) for fit in params.fits]
    run = import_module(params.module).run
    skipped = run(audit, fits, snakemake.input, snakemake.output.predictions, params.code + params.imports["revision"])
    write_json(snakemake.output.origin, "origin", machine.provenance() | {"skipped": skipped or {}})
