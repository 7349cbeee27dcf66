"""The commented files that `pvweave example` copies.

Internal: docs/commands.md lists the public surface.
"""
