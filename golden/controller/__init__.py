"""The parts of the integer model that every network shares.

Internal: docs/commands.md lists the public surface.
"""
