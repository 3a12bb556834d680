import pytest

import equiroute
from equiroute.manager.cluster import machine
from tests.instances.days import by_hand, problem_of


def test_a_containers_limits_count(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "CGROUP", tmp_path)
    unlimited = machine.num_cores()
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert machine.num_cores() == unlimited
    (tmp_path / "cpu.max").write_text("50000 100000\n")
    (tmp_path / "memory.max").write_text("1000000000\n")
    assert (machine.num_cores(), machine.most_ray_workers()) == (1, 5)
    with pytest.raises(equiroute.InputError, match="6 worker processes are too many"):
        equiroute.solve(problem_of(by_hand()), workers=6, cluster="local")
