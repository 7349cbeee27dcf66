"""Seeded random scenarios, run in bulk and scored.

Internal: docs/commands.md lists the public surface.
"""
