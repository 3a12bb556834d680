"""Searches keep their recorded paths, also if worker and manager are rebuilt from snapshots at every exchange."""

import json
import zlib

import pytest

from equiroute.engine.search.snapshot import thaw
from equiroute.operators.jit.cache import on_first_compilation
from tests.instances.cases import case
from tests.search_paths import HASHES, SEARCHES, job_of, path_hash, path_of, straight_path

COUNTED = {  # the counter that shows that a search has done what it is there for; for the others, "rounds"
    "restricted MIP": "mip_calls",
    "recombination": "recombinations",
    "regions": "regions",
    "population": "regions",
    "selection": "adopted",
    "days": "regions",
    "two phases": "paths",
    "path relinking": "paths",
}
NUM_QUICK = 17


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_takes_its_recorded_path(name):
    path = straight_path(name)
    assert sum(getattr(counters, COUNTED.get(name, "rounds")) for counters in path[-1][0]) > 0
    assert any(codes for _, codes in path)
    assert path_hash(name) == json.loads(HASHES.read_text())[name], "if that is meant, see tests/search_paths.py"


@pytest.mark.parametrize("name", [case(name, is_quick=index < NUM_QUICK) for index, name in enumerate(SEARCHES)])
def test_snapshots_and_pauses_leave_the_path_as_it_is(name):
    straight, job = straight_path(name), job_of(name)
    with on_first_compilation(lambda: pytest.fail("a restored array has another type")):
        assert path_of(job, rebuilds=True, seconds=0.001) == straight


@pytest.mark.parametrize(("module", "name"), [("subprocess", "Popen"), ("equiroute.engine.search.memory", "Path")])
def test_a_snapshot_can_name_no_foreign_class(module, name):
    with pytest.raises(TypeError, match="cannot hold"):
        thaw(zlib.compress(json.dumps([[0], [["object", module, name, {}]]]).encode()), {})
