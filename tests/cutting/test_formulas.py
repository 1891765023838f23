import pytest

from gateway.cutting import formulas
from tests.support.rig import MACHINE


def test_a_suppliers_worked_example_needs_4_65_kw():
    force_n = formulas.kienzle_force_n(3100, 0, depth_mm=3, feed_mm_rev=0.2, angle_deg=90)
    assert formulas.cutting_power_kw(force_n, 120) / 0.8 == pytest.approx(4.65)


def test_half_the_feed_leaves_59_percent_of_the_force():
    half, full = (formulas.kienzle_force_n(1950, 0.25, 2, feed, 95) for feed in (0.15, 0.3))
    assert half / full == pytest.approx(0.59, abs=0.005)


def test_the_curve_is_constant_torque_below_base_speed_and_constant_power_above():
    assert MACHINE.curve_torque_nm(0) == MACHINE.curve_torque_nm(800) == pytest.approx(131.3, abs=0.05)
    assert formulas.drive_power_kw(MACHINE.curve_torque_nm(3000), 3000) == pytest.approx(11)
