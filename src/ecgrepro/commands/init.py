"""`ecgrepro init`, which sets up a folder in which to run the workflow."""

from argparse import Namespace

from ecgrepro.runner.user_folder import create


def run(options: Namespace) -> None:
    create(options.folder)
    print(f"Ready. In {options.folder}, try: ecgrepro run --config preset=demo")
