"""One module for each command, with `add_arguments` and `run`.

Internal: docs/commands.md lists the public surface.
"""
