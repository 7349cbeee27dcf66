"""The gateware and microcode of the ladder network.

Internal: docs/commands.md lists the public surface.
"""
