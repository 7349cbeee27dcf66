"""The keys, wirings and constants of the blocks network.

Internal: docs/commands.md lists the public surface.
"""
