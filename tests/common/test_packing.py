from ccvportal.common.packing import linked, packed


def test_a_group_is_never_parted_even_if_it_is_too_large():
    groups = [("ab", 2), ("c", 1), ("d", 1), ("efgh", 4), ("i", 1)]
    assert ["".join(part) for part in packed(groups, 3)] == ["abc", "d", "efgh", "i"]


def test_places_are_linked_through_others():
    assert linked(["a", "b", "", "c", "ba", "c"]) == [[0, 1, 4], [2], [3, 5]]
