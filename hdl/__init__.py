"""The gateware, in Amaranth.

Internal: docs/commands.md lists the public surface.
"""
