"""The guard that every wiring passes through, and the outputs behind it.

Internal: docs/commands.md lists the public surface.
"""
