"""cocotb benches: one for each block, and one for the whole controller.

Internal: docs/commands.md lists the public surface.
"""
