"""What can go wrong between a caller and the service."""

from xfilter.errors import XFilterError


class ServiceError(XFilterError):
    """Base of the service's errors. The message is written for the user."""


class Refused(ServiceError):
    """The request is at fault, and would be refused again."""


class TooLarge(Refused):
    """A message that the broker or a limit does not allow."""


class Unavailable(ServiceError):
    """The broker, the store or the service cannot be reached. Trying later may work."""


class NoSubscriber(Unavailable):
    """The broker dropped a message because no session subscribes to its topic."""
