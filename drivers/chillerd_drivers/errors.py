"""The ways in which a request fails, each in words with its likely cure."""

BROADCAST = (
    'under framing = "rtu", device_id 0 is a broadcast: every unit would carry out a write, '
    "and none would reply; give the unit's own address, from 1 to 247"
)


class PointError(Exception):
    """A point could not be written."""

    def __init__(self, message: str, *, sent: bool, refused: bool = False) -> None:
        super().__init__(message)
        self.sent = sent
        """Whether the write may have taken effect all the same."""
        self.refused = refused
        """The device answered with an exception, and is likely to do so again."""


class UnsafeValueError(ValueError):
    """A value is not sent, because the device might then hold something that was not meant."""


class RequestError(Exception):
    sent = True
    """As for a PointError."""
    refused = False


class NotSentError(RequestError):
    """There is no connection, or no time left."""

    sent = False


class UnreachableError(NotSentError):
    """Connecting took a whole timeout, and would take another."""


class OutOfTimeError(NotSentError):
    def __init__(self) -> None:
        super().__init__(
            "the cycle's I/O time ran out; mend the points that time out, or raise timeout_s"
        )


class BroadcastError(RequestError):
    sent = False

    def __init__(self) -> None:
        super().__init__(f"it was not sent: {BROADCAST}")


class DroppedError(RequestError):
    """The connection closed before the reply came."""


class UnansweredError(RequestError):
    """The device is silent."""


class NoPathError(UnansweredError):
    """The gateway says that the device behind it is silent."""


class BusyError(UnansweredError):
    """The device asks to be asked again."""

    sent = False


class PendingError(BusyError):
    """It has taken the request, and has no answer yet."""

    sent = True


class BadReplyError(RequestError):
    """What came back is not the reply to what was asked."""


class RefusedError(RequestError):
    """The device answered with a Modbus exception."""

    sent = False
    refused = True


class DeviceFailureError(RefusedError):
    """It failed while it was doing what was asked, so it may have done it. This may pass."""

    sent = True


class UnknownExceptionError(RefusedError):
    """The exception is the maker's own, and does not say whether a write was carried out."""

    sent = True


class MisaddressedError(RefusedError):
    """It says that the address, or the quantity or value, is wrong."""


PASSING = (DeviceFailureError, NoPathError)
"""The exceptions after which a request is worth one more try."""

_GATEWAY_CURE = "check device_id, and the device's power and serial wiring"
_EXCEPTIONS: dict[int, tuple[type[RequestError], str, str]] = {
    1: (RefusedError, "illegal function", "check the point's table"),
    2: (
        MisaddressedError,
        "illegal data address",
        "check table and address; manuals count from 1, the wire from 0",
    ),
    3: (
        MisaddressedError,
        "illegal data value",
        "check the point's type and scale against the manual",
    ),
    4: (DeviceFailureError, "device failure", "look at the device's own diagnostics"),
    5: (PendingError, "acknowledged, still working", "raise request_gap_s"),
    6: (BusyError, "device busy", "raise request_gap_s"),
    10: (NoPathError, "gateway path unavailable", _GATEWAY_CURE),
    11: (NoPathError, "the device behind the gateway did not respond", _GATEWAY_CURE),
}
_UNKNOWN = UnknownExceptionError, "not a standard one", "look it up in the device's manual"


def from_exception(code: int, function: int) -> RequestError:
    kind, words, cure = _EXCEPTIONS.get(code, _UNKNOWN)
    if code in (1, 3) and function in (5, 6, 15, 16):
        other = "multiple" if function in (5, 6) else "single"
        cure = f'try write_function = "{other}"' + (f", or {cure}" if code == 3 else "")
    return kind(f"function {function} got Modbus exception {code} ({words}); {cure}")
