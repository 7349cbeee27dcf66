"""What the commands add for the strings network.

Internal: docs/commands.md lists the public surface.
"""
