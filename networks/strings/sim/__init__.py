"""What the benches and reports know of the strings network.

Internal: docs/commands.md lists the public surface.
"""
