"""`ecgrepro score`, which scores predictions made outside ecgrepro on a study's splits."""

from argparse import Namespace

from ecgrepro import studies
from ecgrepro.analysis.comparison import TABLE, judge_rivals
from ecgrepro.analysis.headline import metric_of
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.runs import StoredRun
from ecgrepro.analysis.study import judge_data
from ecgrepro.api.scoring import read_predictions
from ecgrepro.commands.printing import print_table, save_table
from ecgrepro.core.errors import UserError
from ecgrepro.report.reasons import Reasons
from ecgrepro.report.tables import Table


def run(options: Namespace) -> None:
    """Print the study's model comparison table, with an extra row for each file of predictions."""
    evidence = StoredRun.find(options.run).open(options.study)
    if not evidence.plan.contested:
        raise UserError(f"{options.study} names no `contested` experiment. Score against a paper, or own_data.")
    paper = studies.paper(options.study)
    judge = Judge(evidence, paper)
    judge_data(judge)
    judge_rivals(judge, [read_predictions(path, evidence, path.stem) for path in options.files])
    table = Table(TABLE, "", judge.facts.tables[TABLE])
    stamp = Reasons(judge.facts, paper).stamp()
    save_table(table, options.output, stamp)
    metric = metric_of(paper)
    weighting = ", with subjects weighted equally" if metric.equal else ""
    print(f"{options.study}: {metric.title.lower()} in percent{weighting}. {stamp}.\n")
    print_table(table)
    print(
        "\nIntervals are 95%. Differences are paired. On a new recorder, the score is healthy windows called healthy."
    )
