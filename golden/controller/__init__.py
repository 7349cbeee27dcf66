"""The integer model of the controller. Given the same ADC codes, it decides as the RTL does.

Internal: docs/commands.md lists the public surface.
"""
