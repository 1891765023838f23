from gateway.guard.matching import match
from tests.support.rig import operation


def test_an_operation_that_names_no_tool_takes_what_the_others_do_not():
    operations = [operation(id="rest", tool=None, max_power_kw=1), operation(max_power_kw=7)]
    assert match(operations, "1", None, None).max_power_kw == 7
    assert match(operations, "4", None, None).id == "rest"


def test_program_and_blocks_narrow_a_match():
    operations = [operation(program="O12", first_block=10, last_block=20)]
    places = [("o12", 10), ("O12", 20), ("O12", 9), ("O12", 21), ("O13", 15), ("O12", None)]
    assert [bool(match(operations, "1", *place)) for place in places] == [True, True, False, False, False, False]


def test_where_two_operations_fit_the_lower_of_each_limit_wins():
    broad = operation(max_power_kw=5, max_speed_rpm=3000)
    narrow = operation(id="narrow", first_block=1, max_power_kw=7, max_torque_nm=80, max_speed_rpm=2000)
    found = match([broad, narrow], "1", None, 5)
    assert (found.id, found.max_power_kw, found.max_torque_nm, found.max_speed_rpm) == ("narrow", 5, 80, 2000)


def test_what_may_be_a_thread_counts_as_one():
    assert match([operation(first_block=1), operation(id="thread", kind="threading")], "1", None, 5).id == "thread"
