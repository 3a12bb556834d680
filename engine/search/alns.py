"""The compiled loop's operator wheels and controls, set up from the settings."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.conf.errors import InputError
from equiroute.engine.search.cooperation.messages import OperatorStatistics
from equiroute.engine.search.kernels.custom import LINK_CLASSES, STEP, custom_in
from equiroute.engine.search.kernels.loop import ANNEALING, BEST, CONTROL, CUSTOM_RULE, LATE, RECORD, Loop, iterate
from equiroute.engine.search.kernels.wheel import OPERATOR
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family, Operator
from equiroute.operators.chain import chain_of
from equiroute.operators.hooks import CUSTOM
from equiroute.operators.jit import Records, new_record
from equiroute.operators.rng import new_rng

ROOM_FOR_BESTS = 256
RULES = {
    "annealing": ANNEALING,
    "stepwise": ANNEALING,
    "improving": ANNEALING,
    "late": LATE,
    "record": RECORD,
    "best": BEST,
}


@dataclass(frozen=True)
class _Wheel:
    role: str
    names: list[str]
    operators: Records


def _wheel(role: str, weights: Mapping[str, float], offered: Mapping[str, list[Operator]], suited: bool) -> _Wheel:
    """An operator's weight is shared equally among its variants. Those that are for other problems are left out."""
    chosen: list[tuple[Operator, float]] = []
    for name, weight in weights.items():
        variants = [variant for variant in offered.get(name, ()) if variant.weight is None and weight > 0]
        chosen += [(variant, weight / len(variants)) for variant in variants]
    chosen += [(variant, variant.weight) for variants in offered.values() for variant in variants if variant.weight]
    if not chosen:
        raise InputError(f"setting search.{role}.operators: this problem needs a weight on one of {', '.join(offered)}")
    operators = np.zeros(len(chosen), OPERATOR)
    for row, (operator, prior) in zip(operators, chosen, strict=True):
        row["kind"], row["variant"], row["merit"] = operator.kind, operator.variant, 1
        row["prior"] = prior * (operator.aptitude if suited else 1)
    return _Wheel(role, [operator.name for operator, _ in chosen], operators)


def _with_routing_phase(offered: Mapping[str, list[Operator]], steps: int) -> dict[str, list[Operator]]:
    """Only the family's moves that are re-routed. A negative variant asks for all its steps, on all routes."""
    moves = (move for moves in offered.values() for move in moves if move.weight and move.variant)
    if not (kept := {move.name: [replace(move, variant=-steps)] for move in moves}):
        raise InputError("setting search.destroy.routing_phase: it needs moves that change transfers or satellites")
    return kept


class Alns:
    """Adaptive large neighbourhood search (Ropke and Pisinger 2006) on any family's state."""

    def __init__(
        self,
        family: Family,
        ordering: Ordering,
        search: settings.Search,
        seed: int,
        like: settings.Search | None = None,
    ) -> None:
        """With `like`, it has the users' kernels of those settings, so that both need only one compiled loop."""
        destroy, weights, offered = search.destroy, search.weights, family.operators(ordering)
        if destroy.routing_phase:
            offered = offered._replace(destroy=_with_routing_phase(offered.destroy, destroy.routing_phase))
        self._accept, custom = search.accept, custom_in(like or search)

        def users(role: str) -> dict[str, list[Operator]]:
            return {key[1]: [Operator(key[1], CUSTOM, number)] for number, key in enumerate(custom) if key[0] == role}

        self._wheels = (
            _wheel("destroy", destroy.operators, {**offered.destroy, **users("destroy")}, destroy.suited),
            _wheel("repair", search.repair.operators, {**offered.repair, **users("repair")}, False),
        )
        control = new_record(CONTROL)
        # Removing nearly all of a small problem would only restart it.
        control["size"] = control["min_size"] = min(destroy.size, max(2, family.size // 3))
        control["max_size"] = max(control["min_size"], int(destroy.max_share * family.size))
        control["patience"] = destroy.patience
        control["cooling"] = search.accept.cooling if search.accept.rule == "stepwise" else 1
        control["cooling_period"] = search.accept.cooling_period
        control["reward"] = 0, weights.accepted, weights.improved, weights.new_best
        control["reaction"], control["segment"] = weights.reaction, weights.segment
        control["rule"] = RULES.get(search.accept.rule, CUSTOM_RULE)
        self._loop = Loop(
            control,
            destroys=self._wheels[0].operators,
            repairs=self._wheels[1].operators,
            history=np.zeros(search.accept.history),
            bests=np.zeros((ROOM_FOR_BESTS, 2 + len(ordering)), np.int64),
            step=new_record(STEP),
            custom=chain_of(LINK_CLASSES[key](number) for number, key in enumerate(custom)),
            rng=new_rng(seed),
        )
        self._bests: list[NDArray[np.int64]] = []
        self._seconds = 0.0

    def reset(self) -> None:
        """Forget the learned weights and reheat."""
        for wheel in self._wheels:
            wheel.operators["merit"] = 1
        control = self._loop.control
        control["temperature"] = self._accept.start_temperature if self._accept.rule == "stepwise" else 0
        control["score"], control["drift"], control["record"], self._loop.step["iteration"] = 0, 0, np.inf, 0
        self._loop.history[:] = 0 if control["rule"] == CUSTOM_RULE else np.inf

    def run(self, state: Any, count: int, progress: float, typical_delta: float, stops_at_best: bool = True) -> int:
        """Iterate at this point of a round, `count` times or until a new best solution. Returns the number done."""
        accept, control = self._accept, self._loop.control
        if accept.rule in ("annealing", "record") or accept.rule not in RULES:
            self._loop.step["progress"] = progress
            fall = (accept.end_temperature / accept.start_temperature) ** progress
            control["temperature"] = accept.start_temperature * fall * typical_delta
        elif accept.rule == "best":
            control["temperature"] = accept.start_temperature * (1 - progress)
        control["stops_at_best"] = stops_at_best
        began = time.thread_time()
        done = iterate(state, self._loop, count)
        while control["num_bests"] == ROOM_FOR_BESTS:
            self._make_room()
            done += 0 if stops_at_best else iterate(state, self._loop, count - done)
        self._seconds += time.thread_time() - began
        return done

    def note_bests(self, is_on: bool) -> int:
        """Returns the iterations so far, by which `take_bests` counts."""
        self._loop.control["notes_bests"] = is_on
        return int(self._loop.control["iterations"])

    def take_bests(self) -> NDArray[np.int64] | None:
        """A row for each new best solution since the last call: its iteration, and its value on each level."""
        if self._loop.control["num_bests"]:
            self._make_room()
        bests, self._bests = self._bests, []
        return np.concatenate(bests) if bests else None

    def _make_room(self) -> None:
        self._bests.append(self._loop.bests[: self._loop.control["num_bests"]].copy())
        self._loop.control["num_bests"] = 0

    def sample(self) -> tuple[float, float, dict[str, float]]:
        """The current score, the temperature, and the chance of each operator by "role/name"."""
        chances: dict[str, float] = {}
        for wheel in self._wheels:
            weights = wheel.operators["prior"] * wheel.operators["merit"]
            names = (f"{wheel.role}/{name}" for name in wheel.names)
            chances |= dict(zip(names, (weights / weights.sum()).tolist(), strict=True))
        return float(self._loop.control["score"]), float(self._loop.control["temperature"]), chances

    def statistics(self) -> list[OperatorStatistics]:
        """An operator's time is its share of the sampled time, applied to the loop's processor time."""
        sampled = max(1, sum(int(wheel.operators["sampled_time"].sum()) for wheel in self._wheels))
        return [
            OperatorStatistics(
                wheel.role,
                name,
                **{count: row[count].item() for count in ("calls", "accepted", "improved", "new_best", "gain")},
                seconds=self._seconds * int(row["sampled_time"]) / sampled,
            )
            for wheel in self._wheels
            for name, row in zip(wheel.names, wheel.operators, strict=True)
        ]
