"""The ways in which a request fails. Each message is a plain cause, fit for an operator."""


class BusError(Exception):
    """A request had no good reply, so what the device did is unknown."""


class Refused(BusError):
    """The device answered with a Modbus exception. The connection is still in step."""


class Unsupported(Refused):
    """The device lacks the function or the address, or takes no such value. Asking again will not help."""


class Unreachable(Refused):
    """A gateway answered for a unit that it cannot reach."""


class Passing(BusError):
    """Asking again may help, for as long as the device's inputs are fresh."""


class Busy(Refused, Passing):
    """The device did nothing, and asks for the request again later."""


class Garbled(Passing):
    """Noise spoilt the request or its reply. The device may have acted."""


class Hushed(BusError):
    """A request was not sent, since it would feed a watchdog that must run out."""
