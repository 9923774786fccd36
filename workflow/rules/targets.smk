# Targets are rule names, not files, so none can be left over from another preset or mirror.
for study_name, study_targets in targets.items():

    rule:
        name:
            f"reports/{study_name}"
        input:
            study_targets,
        message:
            f"The report of {study_name} is up to date"
