"""`ecgrepro score`, which scores any model's predictions."""

from argparse import Namespace
from pathlib import Path

from ecgrepro.api.scoring import score
from ecgrepro.commands import score_beats
from ecgrepro.core.destinations import check_destination
from ecgrepro.core.errors import UserError


def _names_a_study(first: Path, others: list[Path]) -> bool:
    return bool(others) and str(first).isidentifier() and not first.is_file()


def run(options: Namespace) -> None:
    """Print the scores of each file, and write them in the forms that were asked for."""
    first, *others = options.files
    if _names_a_study(first, others):
        if options.html or options.latex or options.positive:
            raise UserError("--html, --latex and --positive are for files alone. Leave them out, or the study's name.")
        if str(first) == "beats":
            if options.run:
                raise UserError("The beat benchmark needs no run. Leave out --run.")
            score_beats.print_scores(others, options.output)
            return
        from ecgrepro.commands import score_study  # which needs the full install

        score_study.print_comparison(str(first), others, options.run, options.output)
        return
    if options.run:
        raise UserError("--run needs a study's name before the files, as in `ecgrepro score heart_failure FILE`.")
    for path in filter(None, (options.output, options.html, options.latex)):
        check_destination(path)
    report = score(options.files, positive=options.positive, specificity=options.specificity)
    outputs = (
        (options.output, report.write_csv),
        (options.html, report.write_html),
        (options.latex, report.write_latex),
    )
    for path, write in outputs:
        if path:
            write(path)
    print(report)
