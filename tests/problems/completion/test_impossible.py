from equiroute.problems.completion.impossible import impossible_visits
from tests.instances.days import by_hand, problem_of


def test_a_visit_that_fits_no_shift_is_named_with_the_shortfall():
    document = by_hand()
    document["visits"][2]["duration"] = 140
    assert impossible_visits(problem_of(document)) == {}
    document["visits"][2]["duration"] = 141
    assert "needing 201 minutes with travel in a shift of 200" in impossible_visits(problem_of(document))[2]


def test_a_visit_reached_only_through_another_is_not_impossible():
    document = by_hand()
    document["travel"]["minutes"][0][2] = 900
    assert impossible_visits(problem_of(document)) == {}
    document["travel"]["minutes"][1][2] = 900
    assert list(impossible_visits(problem_of(document))) == [2]
