# A {piece} is `cohort`, `runs/<run>`, `audits/<audit>` or `timings`. Packing goes ahead of the training jobs that wait, so
# that a long run can be archived as it goes.
rule pack:
    """Compress what the report needs of one run, one audit or the cohort into a piece of evidence."""
    input:
        # The piece's datasets and downloads, and the files of <results>/{study}/{runs,estimators,audits}/<its name>
        unpack(reporting.piece_inputs),
    output:
        piece="<results>/{study}/evidence/{piece}.npz.xz",
    log:
        "<logs>/{study}/pack/{piece}.log",
    priority: 1
    resources:
        mem_mb=memory(1000, per_input_mb=1.5),
    params:
        spec=reporting.piece_spec,
        code=pipeline.code("pack"),
    script:
        SCRIPTS / "pack.py"


rule judge:
    """Compute a study's scores, intervals, tables and verdicts from its evidence and its paper.yaml."""
    input:
        lambda wildcards: reporting.pieces(wildcards.study),  # <results>/{study}/evidence/**/*.npz.xz
    output:
        facts="<results>/{study}/facts.json",
    log:
        "<logs>/{study}/judge.log",
    resources:
        mem_mb=memory(3000),
    params:
        evidence=lambda wildcards: layout.evidence.format(study=wildcards.study),
        code=lambda wildcards: reporting.judge_code(wildcards.study),
        imports=pipeline.imports("judge"),
    script:
        SCRIPTS / "judge.py"


rule assemble_default_model:
    """Bundle the rhythm study's four int8 networks, with their scores, as the model that `ecgrepro predict` uses."""
    input:
        # <results>/rhythm/facts.json, and <results>/rhythm/runs/*/export/{int8.tflite,card.json,windows.npz}
        unpack(reporting.default_model_inputs),
    output:
        int8="<results>/rhythm/model/int8.tflite",
        detector="<results>/rhythm/model/detector.tflite",
        state="<results>/rhythm/model/state.tflite",
        atrial="<results>/rhythm/model/atrial.tflite",
        card="<results>/rhythm/model/card.json",
        windows="<results>/rhythm/model/windows.npz",
    log:
        "<logs>/rhythm/assemble_default_model.log",
    params:
        code=reporting.report_code("assemble_default_model", "rhythm"),
    script:
        SCRIPTS / "assemble_default_model.py"


rule report_study:
    """Write a study's page, with its tables, figures and exported models in folders beside it."""
    input:
        facts="<results>/{study}/facts.json",
        pieces=lambda wildcards: reporting.pieces(wildcards.study),  # <results>/{study}/evidence/**/*.npz.xz
        models=lambda wildcards: list(reporting.models(wildcards.study).values()),  # <results>/{study}/runs/*/export/*
    output:
        page=report("<reports>/{study}/index.html", category="Studies", labels={"study": "{study}"}),
        summary="<reports>/{study}/summary.json",
    log:
        "<logs>/{study}/report.log",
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
    """Write the front page, the article, and the tables that span all studies."""
    input:
        summaries=expand("<reports>/{study}/summary.json", study=pipeline.chosen),
    output:
        page="<reports>/index.html",
        claims="<reports>/claims.csv",
        coverage="<reports>/coverage.csv",
        metrics="<reports>/metrics.json",
        article="<reports>/article.pdf",
        supplement="<reports>/supplement.pdf",
    log:
        "<logs>/front_page.log",
    params:
        code=reporting.report_code("report_front_page"),
    script:
        SCRIPTS / "report_front_page.py"
