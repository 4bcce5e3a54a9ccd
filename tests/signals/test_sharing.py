from treadle.signals.sharing import shared


def test_tables_are_shared_only_if_their_values_are_of_the_same_types_too():
    assert shared({"out": False}) is shared({"out": False})
    assert [type(shared({"out": safe})["out"]) for safe in (False, 0, 0.0)] == [bool, int, float]
