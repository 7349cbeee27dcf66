"""What pvweave offers its users, as lines of text to compare with the lists in tests/released/."""

import argparse
import inspect
from pathlib import Path

from pvweave import api
from pvweave.host.main import _parser
from pvweave.spec import registers

RELEASED = Path(__file__).parent / "released"


def command_lines(parser=None, command="pvweave"):
    parser = parser or _parser()
    yield command
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from command_lines(subparser, f"{command} {name}")
            continue
        for name in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
            yield f"{command} {name}"
            yield from (f"{command} {name} may be {choice}" for choice in action.choices or ())
            counts = {0: [0], None: [1], "?": [0, 1], "+": [1, 2], "*": [0, 1, 2]}[action.nargs]
            if action.option_strings:
                yield from (f"{command} {name} takes {count}" for count in counts)
            if not action.required:
                yield f"{command} {name} is optional"
            if action.default not in (None, False, argparse.SUPPRESS):
                yield f"{command} {name} defaults to {action.default}"


def register_lines():
    yield f"unlock key {registers.UNLOCK_KEY}"
    for model in registers.MODELS:
        yield f"model {model.id} at {model.address}, length {model.length}"
    for name, point in registers.POINTS.items():
        yield f"{name} at {point.address}: {point.slots} of {point.type}, {point.width} wide"
        if point.unit or point.scale:
            yield f"{name} in {point.unit or 'units'}, scale {point.scale}"
        if point.limits:
            yield f"{name} is writable"
        for label, member in point.names.__members__.items() if point.names else ():
            yield f"{name}.{label} = {member.value}"


def api_lines():
    for name in api.__all__:
        item = getattr(api, name)
        yield name
        if inspect.isclass(item) and issubclass(item, Exception):
            yield f"{name} is an exception"
            continue
        for place, parameter in enumerate(inspect.signature(item).parameters.values(), 1):
            if parameter.kind != parameter.KEYWORD_ONLY:
                yield f"{name}({parameter.name}) is argument {place}"
            if parameter.kind != parameter.POSITIONAL_ONLY:
                yield f"{name}({parameter.name}) is a keyword"
            if parameter.default is not parameter.empty:
                yield f"{name}({parameter.name}) defaults to {parameter.default!r}"
