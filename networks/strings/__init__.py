"""The strings network: docs/strings.md.

Internal: docs/commands.md lists the public surface.
"""
