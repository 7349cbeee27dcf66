"""The keys, wirings and constants of the ladder network.

Internal: docs/commands.md lists the public surface.
"""
