"""The Modbus client, and the views of a panel that it reads.

Internal: docs/commands.md lists the public surface.
"""
