"""Pins and toolchains.

Internal: docs/commands.md lists the public surface.
"""
