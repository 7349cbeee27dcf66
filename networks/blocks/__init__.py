"""The blocks network: docs/blocks.md.

Internal: docs/commands.md lists the public surface.
"""
