"""The closed loop: the physics, the cocotb bench, reports and campaigns.

Internal: docs/commands.md lists the public surface.
"""
