"""The smart bypass.

Internal: docs/commands.md lists the public surface.
"""
