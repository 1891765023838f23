from dataclasses import replace

import pytest
from asyncua import Client, ua

from simulators.lathe import Lathe
from simulators.part import shaft
from simulators.plc import Plc
from tests.support.daemon import cutting_lathe
from tests.support.rig import long_cut


def settled(program, **changes):
    lathe = Lathe(program, **changes)
    lathe.run_until(4)
    return lathe


def test_force_follows_the_feed_one_revolution_late():
    lathe = settled(long_cut(rpm=120), axis_lag_s=0.002)
    full_nm, lathe.plc.feed_knob_percent = lathe.cutting_nm, 50
    lathe.run_until(4.25)
    assert lathe.cutting_nm / full_nm == pytest.approx(0.75**0.76, abs=0.01)
    lathe.run_until(4.55)
    assert lathe.cutting_nm / full_nm == pytest.approx(0.5**0.76, abs=0.01)


def test_a_run_up_is_limited_by_the_drives_torque():
    lathe = Lathe(long_cut(rpm=3000))
    lathe.run_until(0.1)
    assert lathe.spindle.rpm == pytest.approx(1.7 * 131.3 / 0.3 * 0.1 * 9.549, rel=0.03)


def test_facing_speeds_up_to_the_clamp_where_an_override_changes_nothing():
    program = long_cut(surface_m_min=200, clamp_rpm=2000, end_diameter_mm=4, depth_mm=0.5)
    lathe = settled(program)
    assert lathe.spindle.rpm == pytest.approx(200_000 / 3.1416 / lathe.read()["diameter_mm"], rel=0.01)
    while lathe.read()["diameter_mm"] > 20:
        lathe.run_until(lathe.time_s + 0.1)
    lathe.plc.speed_knob_percent = 80
    lathe.run_until(lathe.time_s + 0.4)
    assert lathe.spindle.rpm == pytest.approx(2000, rel=0.01)


def test_wear_raises_the_force():
    lathe = settled(long_cut())
    sharp_nm = lathe.cutting_nm
    lathe.run_until(100)
    assert 1.01 < lathe.cutting_nm / sharp_nm < 1.1


def test_a_seed_gives_the_same_noise():
    readings = [settled(shaft(), seed=seed).read() for seed in (1, 1, 2)]
    assert readings[0] == readings[1] != readings[2]


@pytest.mark.parametrize(("on_loss", "after"), [("hold", {"hold": True}), ("unguarded", {"feed": 0.8})])
def test_with_no_heartbeat_the_plc_keeps_the_factors_to_the_end_of_the_cut(on_loss, after):
    plc = Plc(on_loss, feed_knob_percent=80)
    plc.mailbox.feed_percent, plc.mailbox.heartbeat = 50, 1
    guarded = plc.scan(0.1, in_cut=True)
    assert guarded.feed == 0.4
    assert plc.scan(0.9, in_cut=False) == plc.scan(5, in_cut=True) == guarded
    assert plc.scan(0.1, in_cut=False) == replace(guarded, **after)


async def test_the_server_refuses_what_an_s7_refuses():
    async with cutting_lathe(long_cut()) as front, Client(front.url) as client:
        feed, bare = client.get_node("ns=2;s=Mailbox.Feed"), ua.DataValue(ua.Variant(60, ua.VariantType.Float))
        with pytest.raises(ua.uaerrors.BadWriteNotSupported):
            await feed.write_value(60, ua.VariantType.Float)
        with pytest.raises(ua.uaerrors.BadTypeMismatch):
            await feed.write_value(ua.DataValue(ua.Variant(60.0)))
        with pytest.raises(ua.uaerrors.BadNotWritable):
            await client.get_node("ns=2;s=Channel.FeedKnob").write_value(bare)
        assert front.lathe.plc.mailbox.feed_percent == 100
        await feed.write_value(bare)
        assert front.lathe.plc.mailbox.feed_percent == await feed.read_value() == 60
