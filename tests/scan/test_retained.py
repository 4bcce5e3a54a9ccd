"""A scan reports every change of a retained value, though it only glances at them."""

from tests.support.desk import Desk, write_line

MACHINE = """
inputs: {go: {}}
outputs: {out: {}}
states: {only: {outputs: {out: go}}}
"""
OTHER = {dict: {"some": "thing"}, list: ["some"], bool: True, int: 1000, str: "some"}


def test_a_change_in_any_place_is_reported_once(tmp_path):
    desk = Desk(write_line(tmp_path, MACHINE, names=("m",)))
    desk.step()
    scan = desk.scan.machines["m"]
    places = scan._retained_places()
    assert len(places) > 10
    for key, (owner, attribute) in places.items():
        value = OTHER.get(type(getattr(owner, attribute)), "some" if key == "recipe" else 1000)
        setattr(owner, attribute, value)
        first, second = {}, {}
        scan._collect(first)
        scan._collect(second)
        assert (first, second) == ({key: value}, {})
