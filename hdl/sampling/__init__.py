"""The ADCs, behind one sample interface.

Internal: docs/commands.md lists the public surface.
"""
