rule report_study:
    input:
        lambda wildcards: pipeline.results(wildcards.study),
    output:
        page=report(layout.study_report["page"], category="Studies", labels={"study": "{study}"}),
        summary=layout.study_report["summary"],
    params:
        request=lambda wildcards: pipeline.report_request(wildcards.study),
        code=lambda wildcards: pipeline.report_code("report_study", wildcards.study),
    log:
        layout.log("{study}/report"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/report_study.py"


rule report_front_page:
    input:
        summaries=expand(layout.study_report["summary"], study=settings.studies),
    output:
        **layout.front_page,
    params:
        code=pipeline.report_code("report_front_page"),
    log:
        layout.log("front_page"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/report_front_page.py"
