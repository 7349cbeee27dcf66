"""A year of light on a panel, and what each way of wiring it yields.

Internal: docs/commands.md lists the public surface.
"""
