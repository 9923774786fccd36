# These targets are rule names, not files, so none can be left over from another preset or mirror.
rule:
    name:
        "reports/all"
    default_target: True
    input:
        [targets[study] for study in pipeline.chosen],
        layout.front_page.values(),
    message:
        "All reports are up to date"


for study_name, study_targets in targets.items():

    rule:
        name:
            f"reports/{study_name}"
        input:
            study_targets,
        message:
            f"The report of {study_name} is up to date"
