"""`ecgrepro publish`"""

from argparse import Namespace

from ecgrepro.report.publishing import publish


def run(options: Namespace) -> None:
    publish(options.report, options.output, options.only)
    size = sum(path.stat().st_size for path in options.output.rglob("*") if path.is_file())
    print(f"Wrote {options.output / 'README.md'} and its files, {size / 1e6:.1f} MB in all.")
