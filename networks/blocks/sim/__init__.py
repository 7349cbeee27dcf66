"""What the benches and reports know of the blocks network.

Internal: docs/commands.md lists the public surface.
"""
