"""Write a commented design and a scenario to start from."""

import argparse
import shlex
from importlib import resources

from ...spec.errors import InputError
from ...spec.files import check_folder, write_file
from ..console import Answer

_FILES = ("panel.toml", "faults.toml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(arguments: argparse.Namespace) -> Answer:
    check_folder(arguments.out)
    examples = resources.files("pvweave.examples")
    contents = {arguments.out / name: (examples / name).read_bytes() for name in _FILES}
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(
                f"{path}: exists and is not the example; move it, or use another --out"
            )
    files = [str(write_file(*item)) for item in contents.items()]
    return Answer(
        {"files": files},
        f"The example is in {arguments.out}. Next: pvweave sim {shlex.join(files)}",
    )
