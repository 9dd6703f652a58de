"""Why a benchmark or a load test can end without a result."""

from xfilter.errors import XFilterError


class WorkloadError(XFilterError):
    """A workload that cannot be made from what was given."""


class WrongAnswer(XFilterError):
    """An engine disagreed with lxml, so its time would mean nothing."""


class Failed(XFilterError):
    """A benchmark raised an unexpected error, died or ran out of time."""


class Unavailable(XFilterError):
    """Something that a benchmark needs is not on this machine."""
