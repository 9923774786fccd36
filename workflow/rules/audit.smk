rule audit:
    input:
        unpack(pipeline.audit_inputs),
        data_check=ancient(layout.data_check),
    output:
        predictions=layout.audit,
        origin=layout.audit_origin,
    log:
        layout.log("{study}/audit/{audit}"),
    threads: lambda wildcards: pipeline.audited_runs(wildcards)[0].fit.threads
    resources:
        gpu=launch.gpus_a_job,
        mem_mb=training_memory,
        runtime=training_minutes,
    params:
        spec=lambda wildcards: pipeline.audit(wildcards).model_dump_json(),
        fits=lambda wildcards: [run.fit.model_dump_json() for run in pipeline.audited_runs(wildcards)],
        module=lambda wildcards: AUDIT_MODULES[pipeline.audit(wildcards).kind],
        code=pipeline.audit_code,
        imports=pipeline.imports("audit"),
        content=lambda wildcards: pipeline.content_of(pipeline.audit_inputs(wildcards)["weights"]),
    script:
        SCRIPTS / "audit.py"
