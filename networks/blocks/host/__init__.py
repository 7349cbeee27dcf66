"""What the commands add for the blocks network.

Internal: docs/commands.md lists the public surface.
"""
