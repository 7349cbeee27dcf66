"""Cell parameters from measurements, datasheets and the CEC table.

Internal: docs/commands.md lists the public surface.
"""
