"""The ladder network: its physics, and the integer model of its controller.

Internal: docs/commands.md lists the public surface.
"""
