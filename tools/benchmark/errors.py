"""The ways in which a run, or the whole command, can fail."""


class Failure(Exception):
    outcome = "failed"


class DoesNotFit(Failure):
    """It ran out of memory, or thrashed."""
    outcome = "does not fit"


class TimedOut(DoesNotFit):
    outcome = "timed out"
