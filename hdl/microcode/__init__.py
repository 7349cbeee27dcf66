"""The sequencer that runs the predictor, the diagnosis and the planner, and its compiler.

Internal: docs/commands.md lists the public surface.
"""
