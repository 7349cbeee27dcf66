"""The ladder network: docs/ladder.md.

Internal: docs/commands.md lists the public surface.
"""
