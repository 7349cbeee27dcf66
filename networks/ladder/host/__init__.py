"""What the commands add for the ladder network.

Internal: docs/commands.md lists the public surface.
"""
