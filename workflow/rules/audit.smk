rule audit:
    """Check what a study's networks learned, as by shuffling the labels or testing on an external database."""
    input:
        # dataset: <results>/{study}/<kind>/*.npz, and whichever of these the audit needs:
        # other: a second dataset, such as the external databases
        # models, splits, networks: <results>/{study}/runs/*/{model.keras,split.npz,export/int8.tflite}
        # manifest: <results>/{study}/downloads/*.json
        # weights: data/weights/*.npz
        unpack(pipeline.audit_inputs),
        data_check=ancient("<results>/{study}/data_check.json"),
    output:
        predictions="<results>/{study}/audits/{audit}.csv",
        origin="<results>/{study}/audits/{audit}.json",
    log:
        "<logs>/{study}/audit/{audit}.log",
    threads: lambda wildcards: pipeline.audited_runs(wildcards)[0].fit.threads
    resources:
        gpu=launch.gpus_per_job,
        mem_mb=training_memory,
        runtime=training_minutes,
    params:
        spec=lambda wildcards: pipeline.audit(wildcards).model_dump_json(),
        fits=lambda wildcards: [run.fit.model_dump_json() for run in pipeline.audited_runs(wildcards)],
        module=lambda wildcards: AUDIT_MODULES[pipeline.audit(wildcards).kind],
        code=pipeline.audit_code,
        imports=pipeline.imports("audit"),
        content=lambda wildcards: pipeline.user_files_digest(pipeline.audit_inputs(wildcards)["weights"]),
    script:
        SCRIPTS / "audit.py"
