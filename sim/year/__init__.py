"""Plays a year against the controller.

Internal: docs/commands.md lists the public surface.
"""
