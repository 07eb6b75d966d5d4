import cmath
import math

import pytest

from relay_core.base.estimate import FORWARD, REVERSE, UNKNOWN, own_direction
from relay_lab.reports.scales import scales
from tests.faulted_line import settings_of


@pytest.mark.parametrize(("sign", "direction"), [(1, FORWARD), (-1, REVERSE)])
def test_the_directional_lines_are_where_the_relay_changes_its_mind(sign, direction):
    first, last = scales(settings_of())["directional_lines_deg"]
    points = [
        cmath.rect(sign, math.radians(each)) for each in (first - 0.1, first + 0.1, last - 0.1, last + 0.1)
    ]
    assert [own_direction.py_func(z.real, z.imag) for z in points] == [UNKNOWN, direction, direction, UNKNOWN]


def test_the_load_wedge_is_drawn_only_where_the_relay_has_one():
    wedge = {"min_impedance_ohm": 40, "max_angle_deg": 25}
    assert scales(settings_of(load_encroachment=wedge))["load_area"] == wedge
    assert scales(settings_of(load_encroachment={"enabled": False}))["load_area"] is None
    assert scales(settings_of(phases=1))["load_area"] is None
