"""The command line, a file per command.

Internal: docs/commands.md lists the public surface.
"""
