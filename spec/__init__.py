"""What the golden model and the gateware agree on: files, formats and parameters.

Internal: docs/commands.md lists the public surface.
"""
