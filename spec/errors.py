"""The two ways a command ends badly."""


class InputError(Exception):
    """Bad input or a missing tool (exit status 2). The message names the place and the mend."""


class CheckError(Exception):
    """A check on the gateware failed (exit status 1)."""
