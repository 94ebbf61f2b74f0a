"""Mutated input for our own parsers. Each trial ends in a result or a clear error, or it raises."""

import io
import json
import re
from pathlib import Path

from chillerd.cli.logs import rendered
from chillerd.errors import InputError
from chillerd.service import operator_socket
from chillerd.settings import Purpose, Settings, load_settings, warnings_for, watchdog_needed_s
from chillerd.settings.known_keys import all_keys
from chillerd.settings.to_policy import policy_for
from chillerd.shipped_files import shipped
from chillerd.telemetry.console import Console

_STORED = Path(__file__).parents[1] / "stored"
_LATER_SECTIONS = b"""
[[chillers]]
name = "South"
gateway = "south"
capacity = 1800
curve = [60, 120, 120, 0]
auxiliary_kw = 40
stopped_plr = "keep"
enable = { register = 1, readback = { register = 10001 } }
plr = { register = 40001, scale = 0.01, step = 0.01, readback = false }
power = { register = 30001, unit = "kW", exponent = { register = 30002 } }

[gateways.south]
host = "127.0.0.2"
unlock = { register = 40900, value = 1234 }

[history]
keep_days = 400

[trial]
start = 2027-06-01
days = 56
switch_at = "03:00"
"""
CONFIGS = [
    (_STORED / "config-1.toml").read_bytes() + _LATER_SECTIONS,
    shipped("config/case-3.toml").read_bytes(),
    shipped("config/template.toml").read_bytes(),
]
EVENTS = [
    b'<6>{"timestamp": "2027-06-01T03:00:00.000Z", "level": "info", "event": "cycle", '
    b'"mode": "optimizing", "reason": "min_off", "advisory": false, "unit": "RT", "load": 1440.0, '
    b'"plr": {"CH-1": 0.0, "CH-2": 0.9}, "leaving_setpoint_c": {"CH-1": null, "CH-2": 6.2}, '
    b'"power_kw": 900.0, "baseline_kw": 1000.0, "unmet_load": 0.0, "held": {"reason": "min_off", '
    b'"chiller": "CH-1", "wait_s": 240.0, "saving_kw": 63.0, "starts": ["CH-1"], "stops": []}}\n',
    b'{"timestamp": "2027-06-01T03:00:00.000Z", "level": "warning", "event": "alarm_raised", '
    b'"alarm": "write_failed", "gateway": "north", "message": "Refused.", "detail": "a\\nb"}\n',
]
REQUESTS = [b'{"do": "status"}\n', b'{"do": "pause", "chiller": "CH-1"}\n']

_VALUE = re.compile(rb'(?<=[=:,\[] )(?:"[^"\n]*"|[-\w.]+|\[[^\[\]\n]*\]|\{[^{}\n]*\})')
_KEY = re.compile(rb"\w+(?= =)|(?<=\n\[)\w+")
_KEYS = sorted({part.encode() for path in all_keys(Settings) for part in path})
_VALUES = [
    *b"0 -1 1 2 0.5 65535 1e308 -1e308 5e-324 nan inf NaN Infinity true false null".split(),
    *b"[] {} [[]] [0] [{}] [1,2,3,4,5] 2027-06-01 03:00:00 0001-01-01T00:00:00+23:59".split(),
    *(b'"%s"' % text for text in rb"0 keep % kW F ~x / \u0000 \u001b[2J \ud800 \n".split()),
    *(b'"%s"' % way for way in b"temperature power_limit none north coil float64".split()),
    b'""',
    b'"0001-01-01T00:00:00+23:59"',
    b"{ register = 40001 }",
    b'{"a": {"b": []}}',
    b"9" * 190,
    b"9" * 5000,
    b"0x" + b"f" * 5000,
    b"[" * 900 + b"]" * 900,
]
_PIECES = [
    *(bytes([byte]) for byte in b"[]{}\"'\\#=,. \t\r\n\0\x81\xe4\xff"),
    *(b'"""', b"'''", b"a.", b"[[chillers]]\n", b"\xef\xbb\xbf", "\u0301\u0316".encode()),
]


def mutated(rng, samples):
    data = rng.choice(samples)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        data = rng.choice([_revalue] * 5 + [_rekey, _insert, _cut, _shuffle])(rng, data)
    return data.decode("latin-1").encode("utf-16") if rng.random() < 0.01 else data


def try_settings(rng, directory):
    path = directory / "plant.toml"
    path.write_bytes(mutated(rng, CONFIGS))
    try:
        settings = load_settings(path, Purpose.RUN)
    except InputError as error:
        lines = str(error).split("\n")
        assert str(path) in lines[min(len(lines) - 1, 1)]
        assert all(len(line) < 2000 and line.isprintable() for line in lines), lines
        return False
    warnings_for(settings)
    policy_for(settings)
    assert watchdog_needed_s(settings) > 0
    stored = json.dumps(settings.model_dump(mode="json", by_alias=True, exclude_none=True))
    assert Settings(**json.loads(stored)) == settings
    return True


def try_logs(rng, _):
    data = mutated(rng, EVENTS)
    stream = io.TextIOWrapper(io.BytesIO(data), "utf-8", "surrogateescape", newline="\n")
    shown = list(rendered(stream, Console(colour=False)))
    assert len(shown) == len(io.BytesIO(data).readlines())
    changed = [text for text in shown if text not in data]
    assert all(text.decode().replace("\n", "").isprintable() for text in changed), changed
    return bool(changed)


def try_socket(rng, _):
    line = mutated(rng, REQUESTS)
    reply = operator_socket.reply_to(line, lambda request: {"did": request.do})
    assert "error" in reply or reply["did"] == json.loads(line)["do"]
    return "error" not in reply


TRIALS = {"settings": try_settings, "logs": try_logs, "socket": try_socket}
"""Each says whether its input was taken."""


def _replace(rng, data, pattern, choices):
    if not (matches := list(pattern.finditer(data[:20_000]))):
        return data
    match = rng.choice(matches)
    return data[: match.start()] + rng.choice(choices) + data[match.end() :]


def _revalue(rng, data):
    return _replace(rng, data, _VALUE, _VALUES)


def _rekey(rng, data):
    return _replace(rng, data, _KEY, _KEYS)


def _insert(rng, data):
    (times,) = rng.choices([1, 2, 20, 5000, 60_000], weights=[20, 5, 5, 4, 1])
    at = rng.randint(0, len(data))
    return data[:at] + rng.choice(_PIECES) * times + data[at:]


def _cut(rng, data):
    at = rng.randint(0, len(data))
    return data[:at] + data[at + rng.choice([1, 10, 100, len(data)]) :]


def _shuffle(rng, data):
    lines = data.split(b"\n")
    line = lines.pop(rng.randrange(len(lines)))
    for _ in range(rng.randint(0, 2)):
        lines.insert(rng.randint(0, len(lines)), line)
    return b"\n".join(lines)
