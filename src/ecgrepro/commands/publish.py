"""`ecgrepro publish`, which writes a report's pages and article to a folder that a git host can display."""

from argparse import Namespace

from ecgrepro.report.publishing import publish, refuse_published_pages


def run(options: Namespace) -> None:
    """Publish the report, and name any studies that this removed from the output folder."""
    refuse_published_pages(options.output)
    before = [path for path in sorted(options.output.glob("*")) if path.is_dir()]
    publish(options.report, options.output, options.only)
    if dropped := [path.name for path in before if not path.exists()]:
        print(f"Dropped {', '.join(dropped)}, which the report lacks. --only keeps a folder's other studies.")
    size = sum(path.stat().st_size for path in options.output.rglob("*") if path.is_file())
    print(f"Wrote {options.output / 'README.md'} and its files, {size / 1e6:.1f} MB in all.")
