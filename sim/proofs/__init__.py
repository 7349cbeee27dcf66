"""Proofs about one design.

Internal: docs/commands.md lists the public surface.
"""
