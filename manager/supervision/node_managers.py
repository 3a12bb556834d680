"""A manager on each further node, for the populations of its workers. Only the best solutions then cross nodes."""

from collections import Counter, defaultdict
from typing import Any

from equiroute.engine.search.cooperation.sharing import regions_per_solution
from equiroute.manager.supervision.heartbeats import ActorSlot
from equiroute.manager.supervision.manager_actor import ManagerActor
from equiroute.manager.supervision.worker_group import WorkerGroup


class NodeManagers:
    """The run's manager takes the workers of any node that has no manager, or has lost it."""

    def __init__(self, group: WorkerGroup) -> None:
        self._group = group
        self._slots: dict[str, ActorSlot] = {}  # by node
        self._num_workers: Counter[str | None] = Counter()  # by node, at the start

    def start(self) -> list[ActorSlot]:
        """On the nodes whose workers can search a whole solution of each of their orderings."""
        group, spec, by_node = self._group, self._group.spec, defaultdict(list)
        for slot, assignment in group.workers.items():
            by_node[self._node_of(slot)].append(assignment)
        self._num_workers = Counter({node: len(assignments) for node, assignments in by_node.items()})
        for node, assignments in by_node.items():
            first, fewest = assignments[0], min(Counter(assignment.ordering for assignment in assignments).values())
            needed = max(2, regions_per_solution(first.group_size, spec.family.size))
            if node is not None and first.has_population(spec.family) and fewest >= needed:
                self._slots[node] = slot = ActorSlot(f"the manager of node {node[:6]}", group.manager.patience, 0, node)
                group.monitor.fill(slot, ManagerActor, group.manager_builder(group.progress.solutions, {}))
        return list(self._slots.values())

    def manager_of(self, worker: ActorSlot) -> tuple[ActorSlot, int]:
        """With the number of workers that it serves."""
        living = self._living()
        if (node := self._node_of(worker)) in living and node is not None:
            return living[node], self._num_workers[node]
        return self._group.manager, len(self._group.workers) - sum(self._num_workers[node] for node in living)

    def relay(self) -> None:
        for slot in self._living().values():
            if slot.call is None:
                self._group.monitor.ask(slot, "relay", self._group.manager.ready_actor, self._group.seconds)

    def tell(self, method: str, *arguments: Any) -> None:
        """Without waiting for answers."""
        for slot in self._living().values():
            if slot.actor is not None:
                slot.actor.call(method, *arguments)

    def _living(self) -> dict[str, ActorSlot]:
        return {node: slot for node, slot in self._slots.items() if slot.actor is not None}

    def _node_of(self, worker: ActorSlot) -> str | None:
        return None if worker.actor is None else self._group.cluster.remote_node(worker.actor)
