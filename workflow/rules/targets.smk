# Targets are rule names, not files, so none can be left over from another preset or mirror.


rule:
    """Build the report of every chosen study, and the front page."""
    name:
        "reports/all"
    input:
        # <reports>/{study}/index.html for each study, and every file in <results>/{study}/ behind it
        lambda wildcards: launch.targets(*pipeline.chosen),
        "<reports>/index.html",
        "<reports>/claims.csv",
        "<reports>/coverage.csv",
        "<reports>/metrics.json",
        "<reports>/article.pdf",
        "<reports>/supplement.pdf",
    message:
        "All reports are up to date"


for study_name in pipeline.plans:

    rule:
        """Build one study's report."""
        name:
            f"reports/{study_name}"
        input:
            # <reports>/{study}/index.html, and every file in <results>/{study}/ behind it
            lambda wildcards, study=study_name: launch.targets(study),
        message:
            f"The report of {study_name} is up to date"
