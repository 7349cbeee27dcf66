"""The physics, and a bit-exact integer model of the controller.

Internal: docs/commands.md lists the public surface.
"""
