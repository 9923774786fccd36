"""`ecgrepro init`"""

from argparse import Namespace

from ecgrepro.runner.user_folder import create


def run(options: Namespace) -> None:
    create(options.folder)
    print(f"Ready. In {options.folder}, try: ecgrepro run --config preset=demo")
