"""What the benches and reports know of the ladder network.

Internal: docs/commands.md lists the public surface.
"""
