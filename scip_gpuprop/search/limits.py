"""What a call of a kernel or of the LP solver may take."""

Limits = tuple[int, float, bool]
"""Work, seconds, and whether to release the GIL."""

GRACE = 0.2
"""The seconds by which a step that cannot be stopped may be foreseen to run late."""
