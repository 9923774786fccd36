# Ahead of the trainings that wait, so that a long run can be archived as it goes.
rule pack:
    input:
        unpack(reporting.piece_inputs),
    output:
        piece=layout.piece,
    log:
        layout.log("{study}/pack/{piece}"),
    priority: 1
    resources:
        mem_mb=memory(1000, per_input_mb=1.5),
    params:
        spec=reporting.piece_spec,
        code=pipeline.code("pack"),
    script:
        SCRIPTS / "pack.py"


rule judge:
    input:
        lambda wildcards: reporting.pieces(wildcards.study),
    output:
        facts=layout.facts,
    log:
        layout.log("{study}/judge"),
    resources:
        mem_mb=memory(3000),
    params:
        evidence=lambda wildcards: layout.evidence.format(study=wildcards.study),
        code=lambda wildcards: reporting.judge_code(wildcards.study),
        imports=pipeline.imports("judge"),
    script:
        SCRIPTS / "judge.py"


rule assemble_default_model:
    input:
        unpack(reporting.default_model_inputs),
    output:
        **layout.default_model,
    log:
        layout.log("rhythm/assemble_default_model"),
    params:
        code=reporting.report_code("assemble_default_model", "rhythm"),
    script:
        SCRIPTS / "assemble_default_model.py"


rule report_study:
    input:
        facts=layout.facts,
        pieces=lambda wildcards: reporting.pieces(wildcards.study),
        models=lambda wildcards: list(reporting.models(wildcards.study).values()),
    output:
        page=report(layout.study_report["page"], category="Studies", labels={"study": "{study}"}),
        summary=layout.study_report["summary"],
    log:
        layout.log("{study}/report"),
    resources:
        mem_mb=memory(3000),
    params:
        evidence=lambda wildcards: layout.evidence.format(study=wildcards.study),
        request=lambda wildcards: reporting.report_request(wildcards.study),
        models=lambda wildcards: list(reporting.models(wildcards.study)),
        code=lambda wildcards: reporting.report_code("report_study", wildcards.study),
        imports=pipeline.imports("report_study"),
    message:
        "Writing the report of {wildcards.study}"
    script:
        SCRIPTS / "report_study.py"


rule report_front_page:
    input:
        summaries=expand(layout.study_report["summary"], study=pipeline.chosen),
    output:
        **layout.front_page,
    log:
        layout.log("front_page"),
    params:
        code=reporting.report_code("report_front_page"),
    script:
        SCRIPTS / "report_front_page.py"
