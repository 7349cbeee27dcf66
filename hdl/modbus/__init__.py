"""The Modbus RTU server.

Internal: docs/commands.md lists the public surface.
"""
