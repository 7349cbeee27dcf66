"""One module for each paper, with `TITLE` and `reproduce`.

Internal: docs/commands.md lists the public surface.
"""
