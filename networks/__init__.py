"""One folder for each network, with a part for each layer. See docs/extending.md.

Internal: docs/commands.md lists the public surface.
"""
