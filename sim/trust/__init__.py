"""Campaigns that put the protection and the tests themselves on trial.

Internal: docs/commands.md lists the public surface.
"""
