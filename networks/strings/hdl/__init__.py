"""The switch control and the microprograms of the strings network.

Internal: docs/commands.md lists the public surface.
"""
