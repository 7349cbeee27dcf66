"""The keys, wirings and constants of the strings network.

Internal: docs/commands.md lists the public surface.
"""
