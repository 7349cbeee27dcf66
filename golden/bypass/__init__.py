"""Fixed panels with bypasses, and the model of the smart bypass.

Internal: docs/commands.md lists the public surface.
"""
