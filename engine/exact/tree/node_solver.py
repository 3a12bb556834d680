"""Solving one node: columns, cuts, arc fixing and enumeration, until it is closed or branching promises more."""

from dataclasses import replace

import numpy as np

from equiroute.conf.settings import BENDERS, Exact
from equiroute.engine.exact.pricing.network import Network, Row, Steps
from equiroute.engine.exact.pricing.pricer import Pricer, TooSlowError
from equiroute.engine.exact.pricing.rank_one import RankOneCut
from equiroute.engine.exact.pricing.relaxation import MOST_NEIGHBOURS, Relaxation, first_relaxation
from equiroute.engine.exact.pricing.routes import Routes
from equiroute.engine.exact.tree.branching import Branching, candidates
from equiroute.engine.exact.tree.column_generation import Bounds, ColumnGeneration
from equiroute.engine.exact.tree.cuts.capacity import capacity_cuts
from equiroute.engine.exact.tree.cuts.rank_one import merged, rank_one_cuts, with_full_memory
from equiroute.engine.exact.tree.cuts.ties import benders_cut, room_cuts
from equiroute.engine.exact.tree.domain import domain_of, tightened, within
from equiroute.engine.exact.tree.master import ZERO, AnyRow, Master, NumericalError
from equiroute.engine.exact.tree.node import Findings, Node, Outcome, TimedRoutes
from equiroute.engine.exact.tree.pool import Pool, arc_tags
from equiroute.engine.exact.tree.rounding import rounded
from equiroute.engine.exact.tree.scheduling import keeps_pairs, may_keep_pairs, schedule
from equiroute.engine.exact.tree.strong_branching import strongest
from equiroute.engine.exact.tree.window_branching import against_earliest_starts, on_lags

FIRST_PENALTY, MOST_PENALTY, PENALTY_FACTOR = 100.0, 1e9, 8  # a typical arc costs 10
SLOW_SECONDS, MOST_SECONDS = 0.3, 4.0  # nominal, of one exact pricing: no more cuts, and fewer than there are
LEAST_PROGRESS, MOST_STALLS = 0.03, 2  # rounds of cuts that close less of the gap, before the node is divided
FIXING_PROGRESS, ENUMERATION_PROGRESS = 0.8, 0.6  # the share of the gap at the last attempt that allows another
CHILD_COLUMNS = 600
REPAIR_TRIALS, BENDERS_TRIALS = 200, 20_000
SEPARATION_SECONDS = 0.02  # nominal
MARGIN = 1e-7  # on a gap, for the rounding of sums


class NodeSolver:
    def __init__(self, root: Network, node: Node, settings: Exact, cutoff: float) -> None:
        self.bounds, self.findings = Bounds(node.bound, cutoff), Findings()
        self._root, self._node, self._settings = root, node, settings
        self._fixing_gap, self._enumeration_gap = np.inf, node.enumeration_gap
        self._num_rounds = self._num_stalls = 0
        self._bound_before_cuts: float | None = None
        self._may_cut, self._value_at_purge = True, -np.inf

    def run(self) -> Steps[Outcome]:
        try:
            yield from self._load()
            while not self.bounds.is_closed:
                if (outcome := (yield from self._advance())) is not None:
                    return outcome
        except (NumericalError, TooSlowError):
            return Outcome(is_leaf=True)
        return Outcome()

    def _load(self) -> Steps[None]:
        node, root = self._node, self._root
        self._network = network = tightened(within(root, (node.domain or domain_of(root)).after(node.decision)))
        self.bounds.lower = max(self.bounds.lower, network.least_value())
        yield SEPARATION_SECONDS
        relaxation = node.relaxation or first_relaxation(network, self._settings.neighbours)
        source = Pricer(network, relaxation) if node.pool is None else Pool(network, node.pool[node.pool.fit(network)])
        routes = node.routes[relaxation.allows(network, node.routes) if node.pool is None else node.routes.fit(network)]
        self._relaxation = relaxation
        self._start(source, routes, [*node.rows, *filter(None, [node.decision.row])], node.penalty or FIRST_PENALTY)

    def _start(self, source: Pricer | Pool, routes: Routes, rows: list[AnyRow], penalty: float) -> None:
        self._master = master = Master(self._network, rows, penalty)
        master.add_columns(master.columns(routes))
        self._generation = ColumnGeneration(master, source, self.bounds, self._settings.smoothing)
        self._generation.most_seconds, self._generation.exact_seconds = MOST_SECONDS, self._node.pricing_seconds
        self._generation.on_round = self._count_round

    def _advance(self) -> Steps[Outcome | None]:
        """Solve the master, and take one step that cuts its solution off. None unless that step ends the node."""
        if not (yield from self._converge()) or self.bounds.is_closed:
            return None
        if self._master.is_integer:
            return (yield from self._judge_solution())
        if (yield from self._shrink()) or (yield from self._add_rank_one_cuts()):
            return None
        return (yield from self._branch())

    def _converge(self) -> Steps[bool]:
        """False if the master has changed since. Cheap steps come between rounds of heuristic pricing."""
        try:
            for is_exact in (False, True) if isinstance(self._generation.source, Pricer) else (True,):
                yield from self._generation.converge(is_exact)
                if self.bounds.is_closed or (yield from self._add_robust_cuts()):
                    return False
        except TooSlowError:
            self._ease_pricing()
            return False
        return not (self._raise_penalty() or self._tighten_relaxation(self._most_neighbours()))

    def _raise_penalty(self) -> bool:
        """A node without solutions thus gets a bound over the cutoff."""
        if self._master.shortfall < ZERO:
            return False
        if self._master.penalty > MOST_PENALTY:
            raise NumericalError("the artificial columns stay")
        self._master.set_penalty(PENALTY_FACTOR * self._master.penalty)
        return True

    def _most_neighbours(self) -> int:
        is_quick = self._may_cut and self._generation.exact_seconds < SLOW_SECONDS
        return min(MOST_NEIGHBOURS, 2 * self._settings.neighbours) if is_quick else 0

    def _tighten_relaxation(self, most_neighbours: int) -> bool:
        if isinstance(self._generation.source, Pool):
            return False
        relaxation = self._relaxation.tightened(self._network, self._master.support[0], most_neighbours)
        if is_new := relaxation is not self._relaxation:
            self._set_pricing(self._network, relaxation)
        return is_new

    def _set_pricing(self, network: Network, relaxation: Relaxation) -> None:
        pricer = self._generation.source
        assert isinstance(pricer, Pricer)
        self._network, self._relaxation = network, relaxation
        self._generation.source = Pricer(network, relaxation, pricer.midpoint)
        self._master.keep_columns(relaxation.allows(network, self._master.routes))

    def _ease_pricing(self) -> None:
        """Drop the newer half of the rank-1 cuts, or else half of the neighbours, or else take more time."""
        master, size, self._may_cut = self._master, self._relaxation.neighbourhoods.largest, False
        cuts = [number for number, row in enumerate(master.rows) if isinstance(row, RankOneCut)]
        if cuts:
            master.keep_rows(~np.isin(np.arange(len(master.rows)), cuts[len(cuts) // 2 :]))
        elif size > 3:
            smaller = self._relaxation.neighbourhoods.cut_to(size // 2)
            self._set_pricing(self._network, replace(self._relaxation, neighbourhoods=smaller))
        elif self._generation.most_seconds == np.inf:
            raise TooSlowError
        else:
            self._generation.most_seconds = np.inf

    def _add_robust_cuts(self) -> Steps[bool]:
        master = self._master
        if master.shortfall > ZERO:
            return False
        flows = master.flows()
        cuts = room_cuts(self._network, flows) if self._settings.room_cuts else []
        cuts += capacity_cuts(self._network, flows) if self._settings.capacity_cuts and not master.is_integer else []
        yield SEPARATION_SECONDS / 4
        self._add_cuts(cuts)
        return bool(cuts)

    def _add_cuts(self, cuts: list[Row] | list[RankOneCut]) -> None:
        """Idle ones go only after progress, or the same cuts could come and go for ever."""
        if cuts and self._master.value > self._value_at_purge + ZERO:
            self._value_at_purge = self._master.value
            self._master.drop_idle_cuts()
        self._master.add_rows(cuts)

    def _add_rank_one_cuts(self) -> Steps[bool]:
        master, bounds, before = self._master, self.bounds, self._bound_before_cuts
        if before is not None:
            self._num_stalls += bounds.lower - before < LEAST_PROGRESS * (bounds.cutoff - before)
        is_pool, self._bound_before_cuts = isinstance(self._generation.source, Pool), bounds.lower
        is_quick = is_pool or (self._may_cut and self._generation.exact_seconds < SLOW_SECONDS)
        if not is_quick or self._num_stalls >= MOST_STALLS or not self._settings.rank_one:
            return False
        cuts = rank_one_cuts(self._network, *master.support, self._settings.rank_one, is_pool, self._num_rounds)
        yield SEPARATION_SECONDS
        self._add_cuts(merged(cuts, [row for row in master.rows if isinstance(row, RankOneCut)]))
        return bool(cuts)

    def _shrink(self) -> Steps[bool]:
        """Drop the arcs or routes that no solution under the cutoff has. True if the master must be solved again."""
        source, certificate = self._generation.source, self._generation.certificate
        assert certificate is not None
        gap = self.bounds.cutoff - certificate.bound + MARGIN
        if isinstance(source, Pool):
            is_kept = source.reduced_costs(certificate.prices, gap) < gap
            self._generation.source = Pool(self._network, source.routes[is_kept])
            return False
        if not self._settings.arc_fixing or gap > FIXING_PROGRESS * self._fixing_gap:
            return False
        self._fixing_gap = gap
        try:
            useful = yield from source.useful_arcs(certificate.prices, gap, 2 * MOST_SECONDS)
        except TooSlowError:
            return False
        network = replace(self._network, allowed=useful & self._network.allowed)
        self.findings.root_arcs = network.allowed if self._node.depth == 0 else None
        if (yield from self._enumerate(source, gap)):
            return True
        is_lost = not self._master.support[0].fit(network, ()).all()
        self._set_pricing(network, self._relaxation)
        yield from self._master.optimise()
        return is_lost

    def _enumerate(self, pricer: Pricer, gap: float) -> Steps[bool]:
        master, certificate = self._master, self._generation.certificate
        assert certificate is not None
        if not self._settings.enumeration or gap > ENUMERATION_PROGRESS * self._enumeration_gap:
            return False
        tags = arc_tags(
            self._network,
            [row for row in (*self._network.rows, *master.added_rows) if isinstance(row, Row) and not row.is_cut],
        )
        try:
            routes = (yield from pricer.enumerate(certificate.prices, gap, tags, self._settings.enumeration)).distinct()
        except TooSlowError:
            self._enumeration_gap = gap
            return False
        routes = routes[may_keep_pairs(self._network, routes)]
        rows = [with_full_memory(row) if isinstance(row, RankOneCut) else row for row in master.added_rows]
        self._start(
            Pool(self._network, routes), master.routes[np.isin(master.routes.keys, routes.keys)], rows, master.penalty
        )
        self._num_stalls = 0
        return True

    def _judge_solution(self) -> Steps[Outcome | None]:
        network, routes, uses_benders = self._network, self._master.support[0], self._settings.ties == BENDERS
        if keeps_pairs(network, routes):
            starts, is_decided = yield from schedule(network, routes, BENDERS_TRIALS if uses_benders else REPAIR_TRIALS)
            if starts is not None:
                self.findings.solutions.append(TimedRoutes(routes, starts))
                if not network.has_lateness:
                    return Outcome(is_leaf=True)
            if not (uses_benders and starts is None and is_decided and not network.has_lateness):
                branching = against_earliest_starts(network, routes)
                return self._divided(branching) if branching else Outcome(is_leaf=True)
            if (yield from schedule(self._root, routes, BENDERS_TRIALS)) != (None, True):
                return self._divided(against_earliest_starts(network, routes) or ())
        cut = yield from benders_cut(self._root, routes)
        self.findings.cuts.append(cut)
        self._master.add_rows([cut])
        return None

    def _branch(self) -> Steps[Outcome | None]:
        master, network = self._master, self._network
        self._round_solution()
        if not self._settings.branching:
            return (yield from self._solve_as_mip())
        on_windows = on_lags(network, *master.support) if self._settings.ties != BENDERS else iter(())
        found = candidates(network, master.flows(), on_windows, self._settings.candidates)
        if not found:  # routes with cycles can add up to whole arcs
            return None if self._tighten_relaxation(MOST_NEIGHBOURS) else Outcome(is_leaf=True)
        master.drop_idle_cuts()
        yield from master.optimise()
        master.keep_columns(master.cheapest_columns(CHILD_COLUMNS))
        yield from master.optimise()
        self.findings.root = self._as_parent() if self._node.depth == 0 else None
        return self._divided((yield from strongest(self._generation, network, found)))

    def _solve_as_mip(self) -> Steps[Outcome]:
        """Over the master's columns, which finds a solution and proves nothing."""
        if (routes := (yield from self._master.integer_solution())) is not None:
            starts, _ = yield from schedule(self._network, routes, REPAIR_TRIALS)
            self.findings.solutions += [] if starts is None else [TimedRoutes(routes, starts)]
        return Outcome(is_leaf=True)

    def _as_parent(self) -> Node:
        master, source = self._master, self._generation.source
        return Node(
            self.bounds.lower,
            master.routes,
            tuple(master.added_rows),
            self._node.depth + 1,
            domain=domain_of(self._network),
            relaxation=self._relaxation,
            pool=source.routes if isinstance(source, Pool) else None,
            penalty=master.penalty,
            pricing_seconds=self._generation.exact_seconds,
            enumeration_gap=self._enumeration_gap,
        )

    def _divided(self, branching: Branching) -> Outcome:
        parent = self._as_parent()
        return Outcome(tuple(replace(parent, decision=decision) for decision in branching), is_leaf=not branching)

    def _count_round(self) -> None:
        self._num_rounds += 1
        if self._settings.rounding and self._num_rounds % self._settings.rounding == 0:
            self._round_solution()

    def _round_solution(self) -> None:
        if self._node.depth == 0 and self._settings.rounding != 0:
            self.findings.solutions.append(TimedRoutes(rounded(self._network, *self._master.support), None))
