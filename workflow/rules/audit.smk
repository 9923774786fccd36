rule audit:
    input:
        unpack(pipeline.audit_inputs),
    output:
        predictions=layout.audit,
    log:
        layout.log("{study}/audit/{audit}"),
    conda:
        ENVIRONMENT
    threads: lambda wildcards: pipeline.audited_runs(wildcards)[0].fit.threads
    resources:
        gpu=launch.gpus_a_job,
    params:
        spec=lambda wildcards: pipeline.audit(wildcards).model_dump_json(),
        fits=lambda wildcards: [run.fit.model_dump_json() for run in pipeline.audited_runs(wildcards)],
        module=lambda wildcards: AUDIT_MODULES[pipeline.audit(wildcards).kind],
        code=pipeline.audit_code,
    script:
        "../scripts/audit.py"
