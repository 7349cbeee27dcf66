"""Self-contained HTML reports.

Internal: docs/commands.md lists the public surface.
"""
