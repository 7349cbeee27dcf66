"""Microcode that every network shares: sensors, settings, stand-by and reporting.

Internal: docs/commands.md lists the public surface.
"""
