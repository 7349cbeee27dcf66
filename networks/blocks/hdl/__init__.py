"""The gateware and microcode of the blocks network.

Internal: docs/commands.md lists the public surface.
"""
