import pytest

from gateway.links.decoding import Decoder
from gateway.links.settings import Signal


@pytest.mark.parametrize(
    ("name", "keys", "raw", "value"),
    [
        ("spindle_power", {"unit": "W"}, 5500, 5.5),
        ("spindle_power", {"unit": "kw", "scale": 0.5}, "11", 5.5),
        ("spindle_speed", {"unit": "rev/s"}, 10.0, 600),
        ("spindle_speed", {}, "UNAVAILABLE", None),
        ("spindle_speed", {}, float("nan"), None),
        ("spindle_speed", {}, True, None),
        ("spindle_speed", {}, [750.0], None),
        ("tool", {}, 1.0, "1"),
        ("tool", {}, " 01", "1"),
        ("tool", {"map": {"T0101": "1"}}, "t0101", "1"),
        ("block", {}, "N120 G1 X20", 120),
        ("motion", {}, "G00", "rapid"),
        ("motion", {}, [1, 18, 33, 95], "thread"),
        ("motion", {"map": {"7": "rapid"}}, 7, "rapid"),
        ("motion", {"map": {"7": "rapid"}}, 0, "other"),
        ("motion", {"map": {"7": "rapid"}}, 76, "thread"),
        ("feed_mode", {}, "G94", "per_minute"),
    ],
)
def test_a_raw_value_becomes_the_guards(name, keys, raw, value):
    assert Decoder(name, Signal(at="somewhere", **keys))(raw) == value
