"""The ways in which a request fails, each in words with its likely cure."""

_GATEWAY_CURE = "check device_id, and the device's power and serial wiring"
_EXCEPTIONS = {
    1: ("illegal function", "check the point's table"),
    2: ("illegal data address", "check table and address; manuals count from 1, the wire from 0"),
    3: ("illegal data value", "check the point's type and scale against the manual"),
    4: ("device failure", "look at the device's own diagnostics"),
    5: ("acknowledged, still working", "raise gateway.request_gap_s"),
    6: ("device busy", "raise gateway.request_gap_s"),
    10: ("gateway path unavailable", _GATEWAY_CURE),
    11: ("the device behind the gateway did not respond", _GATEWAY_CURE),
}


class PointError(Exception):
    """A point could not be written."""

    def __init__(self, message: str, *, sent: bool) -> None:
        super().__init__(message)
        self.sent = sent
        """Whether the write may have taken effect all the same."""


class RequestError(Exception):
    sent = True


class NotSentError(RequestError):
    """There is no connection, or no time left."""

    sent = False


class DroppedError(RequestError):
    """The connection closed before the reply came."""


class UnansweredError(RequestError):
    """The device is silent."""


class BadReplyError(RequestError):
    """What came back is not the reply to what was asked."""


class RefusedError(RequestError):
    """The device answered with a Modbus exception."""

    sent = False


def from_exception(code: int, function: int) -> RequestError:
    words, cure = _EXCEPTIONS.get(code, ("not a standard one", "look it up in the device's manual"))
    if code in (1, 3) and function in (5, 6, 15, 16):
        other = "multiple" if function in (5, 6) else "single"
        cure = f'try write_function = "{other}"' + (f", or {cure}" if code == 3 else "")
    message = f"function {function} got Modbus exception {code} ({words}); {cure}"
    if code in (10, 11):
        return UnansweredError(message)
    return BadReplyError(message) if code == 5 else RefusedError(message)
