import moocore
import numba
import numpy as np
import pytest

from equiroute.engine.search.archive import Archive
from equiroute.engine.search.ordering import Cap, Tolerance
from equiroute.engine.search.protocols import Solution
from equiroute.operators.front import COVERED, admit, new_front
from equiroute.operators.jit.reference import by_reference

ABC = ("a", "b", "c")


def plan(*values, shortfall=0):
    return Solution(np.zeros(0, int), np.zeros(0, int), shortfall, dict(zip(ABC, values, strict=False)))


def cloud(seed, size, width):
    """Near a plane, so that many points are non-dominated, and coarse, so that many values tie."""
    rng = np.random.default_rng(seed)
    return (rng.dirichlet(np.ones(width), size) * 30).astype(np.int64) + rng.integers(0, 4, (size, width))


def as_set(points):
    return set(map(tuple, np.asarray(points, int).tolist()))


@pytest.mark.parametrize("seed", range(6))
def test_an_archive_with_room_holds_exactly_the_non_dominated_points(seed):
    points = cloud(seed, 400, 2 + seed % 2)
    names = ABC[: points.shape[1]]
    archive = Archive(names, [names], {}, 1_000)
    for point in points.tolist():
        archive.offer(plan(*point))
    assert as_set(archive.points) == as_set(moocore.filter_dominated(points))
    assert [plan.key(names)[1:] for plan in archive.solutions] == list(map(tuple, archive.points.tolist()))
    assert len(archive.solutions) == len(as_set(archive.points))


@pytest.mark.parametrize("seed", range(4))
def test_a_full_archive_keeps_the_ends_and_most_of_the_hypervolume(seed):
    points, orderings = cloud(seed, 600, 3), [ABC, ABC[::-1], ("b", "a", "c")]
    archive, plans = Archive(ABC, orderings, {}, 30), [plan(*point) for point in points.tolist()]
    for offered in plans:
        archive.offer(offered)
        assert len(archive.solutions) <= 38
    archive.thin()
    assert len(archive.solutions) == 30
    for ordering in orderings:
        assert archive.choice(ordering).key(ordering) == min(plan.key(ordering) for plan in plans)
    assert moocore.hypervolume(archive.points, ref=[35] * 3) > 0.9 * moocore.hypervolume(points, ref=[35] * 3)


def test_a_plan_that_serves_more_or_comes_nearer_to_a_limit_replaces_all():
    archive = Archive(("a", "b"), [(Cap("c", 10), "a", "b")], {}, 9)
    offers = [plan(1, 1, 0, shortfall=1), plan(5, 5, 20), plan(1, 9, 30), plan(7, 7, 3), plan(6, 8, 10), plan(0, 0, 11)]
    assert [archive.offer(offer) for offer in offers] == [True, True, False, True, True, False]
    assert archive.solutions == offers[3:5]
    assert archive.since(archive.clock - 1) == (offers[4],)


def test_a_tolerance_counts_from_the_least_value_so_far():
    archive = Archive(ABC, [ABC], {"a": Tolerance(share=0.05)}, 9)
    for offer in (plan(200, 9, 0), plan(210, 5, 0), plan(211, 1, 0), plan(205, 7, 0)):
        archive.offer(offer)
    assert archive.choice(ABC).values["a"] == 210
    archive.offer(plan(196, 20, 0))
    assert archive.choice(ABC).values["a"] == 205


@numba.njit
def _admit(front):
    return admit(by_reference(front))


@pytest.mark.parametrize("seed", range(6))
def test_the_kernels_front_loses_no_non_dominated_point(seed):
    points = cloud(seed, 500, 2 + seed % 3)
    known = moocore.filter_dominated(points[:20]).astype(np.int64)
    front = new_front(list(range(points.shape[1])), (), known, np.zeros((500, 1, 3), np.int64))
    for index, point in enumerate(points):
        front.candidate[:] = point
        if (row := _admit(front)) != COVERED:
            front.codes[row] = index
    found = points[front.codes[: front.control["size"] - len(known), 0, 0]]
    assert (found == front.points[len(known) : front.control["size"]]).all()
    assert as_set(moocore.filter_dominated(points)) <= as_set(known) | as_set(found)
    assert len(found) < 350
