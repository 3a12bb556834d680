"""The restricted master problem: a linear program in HiGHS that chooses among the routes found so far."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from equiroute.engine.exact.linear import SolveBudget, new_highs, run
from equiroute.engine.exact.pricing.network import DEPOT, Floats, Mask, Network, Row, Steps
from equiroute.engine.exact.pricing.pricer import Prices
from equiroute.engine.exact.pricing.rank_one import RankOneCut, coefficients, cut_prices
from equiroute.engine.exact.pricing.routes import NO_ROUTES, Routes, joined
from equiroute.engine.search.protocols import SolveLimit

AnyRow = Row | RankOneCut

ZERO = 1e-6  # a smaller value of a column counts as none
DUAL, PRIMAL = 1, 4  # HiGHS's simplex strategies
SLICE_ITERATIONS = 1_500
RUN_SECONDS, ENTRY_SECONDS = 5e-4, 1.2e-9  # nominal: of a solve, and for each pivot and entry of the matrix
PIVOT_SECONDS, MIP_SECONDS = 2e-5, 1.0
MIP_CHECKPOINTS = 100


class NumericalError(Exception):
    """HiGHS has not solved the linear program."""


class Columns(NamedTuple):
    routes: Routes
    costs: Floats
    entries: Floats  # [route, row]

    def only(self, chosen: Mask) -> "Columns":
        return Columns(self.routes[chosen], self.costs[chosen], self.entries[chosen])


class Master:
    """Its first rows serve each visit and limit each kind of vehicle.

    Its first columns are artificial, and keep it feasible at a penalty: one for each visit, and one for all other rows.
    """

    def __init__(self, network: Network, rows: Sequence[AnyRow], penalty: float) -> None:
        self.network, self.routes = network, NO_ROUTES
        self.rows: list[AnyRow] = []
        self.value, self.shortfall = np.inf, np.inf  # of the last solve: its objective, and its artificial columns
        self.values, self.duals = np.zeros(0), np.zeros(0)
        self._highs, self._strategy, self._objective = new_highs(), DUAL, network.objective.vector
        self._highs.setOptionValue("presolve", "off")
        self._num_visits, self._keys = len(network.required), set[int]()
        self._first_route, self._shared = self._num_visits + 1, self._num_visits
        self._highs.addVars(self._first_route, np.zeros(self._first_route), np.full(self._first_route, np.inf))
        self._matrix = csr_array((0, len(self._objective)))  # [row, feature]; empty for a rank-1 cut
        self._transposed, self._features = self._matrix.T.tocsr(), NO_ROUTES.features(network)
        self._limits = np.zeros((0, 2))
        self.set_penalty(penalty)
        self.add_rows([*_first_rows(network), *network.rows])
        self._num_fixed = len(self.rows)
        self.add_rows(rows)

    @property
    def added_rows(self) -> list[AnyRow]:
        """The cuts and the branching rows."""
        return self.rows[self._num_fixed :]

    @property
    def support(self) -> tuple[Routes, Floats]:
        """The routes that the last solve uses, with their values."""
        used = np.flatnonzero(self.values > ZERO)
        return self.routes[used], self.values[used]

    @property
    def is_integer(self) -> bool:
        return self.shortfall < ZERO and not np.any((self.values > ZERO) & (self.values < 1 - ZERO))

    def flows(self) -> Floats:
        """[kind, tail, head]"""
        arcs = self.network.allowed
        return (self.values @ self._features[: len(self.values)])[: arcs.size].reshape(arcs.shape)

    def set_penalty(self, penalty: float) -> None:
        self.penalty, self._strategy, count = penalty, PRIMAL, self._first_route
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.full(count, penalty))

    def optimise(self, most_pivots: float = np.inf) -> Steps[None]:
        highs, has_restarted, statuses = self._highs, False, highspy.HighsModelStatus
        highs.setOptionValue("simplex_strategy", self._strategy)
        while True:
            highs.setOptionValue("simplex_iteration_limit", int(min(most_pivots, SLICE_ITERATIONS)))
            run(highs)
            pivots, status = max(0, highs.getInfo().simplex_iteration_count), highs.getModelStatus()
            yield RUN_SECONDS + (pivots + 10) * (PIVOT_SECONDS + ENTRY_SECONDS * highs.getNumNz())
            most_pivots -= pivots
            if status == statuses.kOptimal or (status == statuses.kIterationLimit and most_pivots <= 0):
                break
            if status != statuses.kIterationLimit:
                if has_restarted:
                    raise NumericalError(highs.modelStatusToString(status))
                has_restarted = True
                highs.clearSolver()
                highs.setOptionValue("simplex_strategy", DUAL)
        solution, (lower, upper) = highs.getSolution(), self._limits.T
        values, self.value = np.array(solution.col_value), highs.getInfo().objective_function_value
        self.values, self.shortfall = values[self._first_route :], values[: self._first_route].sum()
        self.duals = np.clip(
            solution.row_dual, np.where(upper < np.inf, -np.inf, 0), np.where(lower > -np.inf, np.inf, 0)
        )

    def integer_solution(self) -> Steps[Routes | None]:
        """The best among its columns that HiGHS finds with a limited effort."""
        mip, count, budget = new_highs(), len(self.routes), SolveBudget(SolveLimit(checkpoints=MIP_CHECKPOINTS))
        mip.passModel(self._highs.getLp())
        mip.deleteCols(self._first_route, np.arange(self._first_route, dtype=np.int32))
        mip.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
        budget.allow(share=1)
        mip.cbMipInterrupt.subscribe(budget.on_checkpoint)
        run(mip)
        yield MIP_SECONDS
        if mip.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return self.routes[np.array(mip.getSolution().col_value) > 0.5]

    def dual_value(self, duals: Floats) -> float:
        """With the least reduced costs of the vehicles, it makes a Lagrangian bound."""
        return float(duals @ np.where(duals > 0, self._limits[:, 0], np.where(duals < 0, self._limits[:, 1], 0)))

    def prices(self, duals: Floats) -> Prices:
        cuts, numbers = self._rank_one_cuts()
        return Prices(
            self._objective - self._transposed @ duals, cut_prices(cuts, -duals[numbers], self.network.num_vertices)
        )

    def columns(self, routes: Routes) -> Columns:
        features, (cuts, numbers) = routes.features(self.network), self._rank_one_cuts()
        entries = (features @ self._transposed).toarray()
        entries[:, numbers] = coefficients(cuts, routes)
        return Columns(routes, features @ self._objective, entries)

    def add_columns(self, columns: Columns) -> int:
        """Returns how many are new."""
        is_new = np.zeros(len(columns.routes), bool)
        for index, key in enumerate(columns.routes.keys.tolist()):
            is_new[index] = key not in self._keys
            self._keys.add(key)
        routes, costs, entries = columns.only(is_new)
        if count := len(routes):
            self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_sparse(entries))
            self.routes, self._strategy = joined(self.routes, routes), PRIMAL
            self._features = vstack([self._features, routes.features(self.network)], format="csr")
        return count

    def keep_columns(self, is_kept: Mask) -> None:
        dropped = np.flatnonzero(~is_kept)
        if len(dropped):
            self._keys.difference_update(self.routes[dropped].keys.tolist())
            self._highs.deleteCols(len(dropped), (dropped + self._first_route).astype(np.int32))
            self.routes, self._features = self.routes[is_kept], self._features[is_kept]
            self.values, self._strategy = self.values[is_kept[: len(self.values)]], DUAL

    def cheapest_columns(self, count: int) -> Mask:
        """By reduced cost, right after a solve. The basic ones are among them."""
        reduced = np.array(self._highs.getSolution().col_dual)[self._first_route :]
        return np.asarray(reduced <= max(ZERO, np.sort(reduced)[:count].max(initial=0)))

    def add_rows(self, rows: Sequence[AnyRow]) -> None:
        if rows:
            matrix = self._load_rows(rows)
            self.rows += rows
            self._set_matrix(vstack([self._matrix, matrix], format="csr"))

    def keep_rows(self, is_kept: Mask) -> None:
        dropped = np.flatnonzero(~is_kept).astype(np.int32)
        if len(dropped):
            self._highs.deleteRows(len(dropped), dropped)
            self.rows = [row for row, stays in zip(self.rows, is_kept, strict=True) if stays]
            self._limits, self.duals = self._limits[is_kept], self.duals[is_kept[: len(self.duals)]]
            self._set_matrix(self._matrix[is_kept])

    def drop_idle_cuts(self) -> None:
        """Right after a solve, whose solution and basis then still hold."""
        is_basic = np.array([status == highspy.HighsBasisStatus.kBasic for status in self._highs.getBasis().row_status])
        self.keep_rows(~(is_basic & [row.is_cut for row in self.rows]))

    @contextmanager
    def trying(self, row: Row | None, is_usable: Mask, will_price: bool) -> Iterator[None]:
        """With one more row and fewer columns, for a while. The columns that pricing adds meanwhile stay."""
        highs, basis = self._highs, self._highs.getBasis()
        before = self.value, self.shortfall, self.values, self.duals, self._limits, self._matrix, self._transposed
        num_rows, barred = len(self.rows), (np.flatnonzero(~is_usable) + self._first_route).astype(np.int32)
        highs.changeColsBounds(len(barred), barred, np.zeros(len(barred)), np.zeros(len(barred)))
        if row is not None:
            (self.add_rows if will_price else self._load_rows)([row])
        self._strategy = DUAL
        try:
            yield
        finally:
            self.value, self.shortfall, self.values, self.duals, self._limits, self._matrix, self._transposed = before
            del self.rows[num_rows:]
            highs.deleteRows(int(row is not None), np.array([num_rows], np.int32))
            highs.changeColsBounds(len(barred), barred, np.zeros(len(barred)), np.full(len(barred), np.inf))
            if num_new := len(self.routes) - len(is_usable):
                basis.col_status += [highspy.HighsBasisStatus.kLower] * num_new
            highs.setBasis(basis)

    def _load_rows(self, rows: Sequence[AnyRow]) -> csr_array:
        """Into HiGHS. Returns them by feature."""
        terms = [row.terms if isinstance(row, Row) else (np.zeros(0, int), np.zeros(0)) for row in rows]
        features, values = map(np.concatenate, zip(*terms, strict=True))
        starts = np.cumsum([0, *(len(each[0]) for each in terms)])
        matrix = csr_array((values, features, starts), shape=(len(rows), len(self._objective)))
        cuts = {index: row for index, row in enumerate(rows) if isinstance(row, RankOneCut)}
        entries = np.zeros((len(rows), self._first_route + len(self.routes)))
        entries[:, self._first_route :] = (self._features @ matrix.T).toarray().T
        entries[list(cuts), self._first_route :] = coefficients(list(cuts.values()), self.routes).T
        limits = np.array([(row.lower, row.upper) for row in rows], float)
        numbers = np.arange(len(rows))
        entries[numbers, np.minimum(len(self._limits) + numbers, self._shared)] = np.clip(0, *limits.T)
        self._highs.addRows(len(rows), limits[:, 0].copy(), limits[:, 1].copy(), *_sparse(entries))
        self._limits, self._strategy = np.vstack([self._limits, limits]), DUAL
        return matrix

    def _set_matrix(self, matrix: csr_array) -> None:
        self._matrix, self._transposed = matrix, matrix.T.tocsr()

    def _rank_one_cuts(self) -> tuple[list[RankOneCut], list[int]]:
        """With the numbers of their rows."""
        cuts = {number: row for number, row in enumerate(self.rows) if isinstance(row, RankOneCut)}
        return list(cuts.values()), list(cuts)


def _first_rows(network: Network) -> Iterator[Row]:
    for visit, is_required in enumerate(network.required.tolist()):
        yield Row(network.entries(network.visit == visit), float(is_required), 1)
    is_depot = np.arange(network.num_vertices) == DEPOT
    for kind, count in enumerate(network.counts.tolist()):
        yield Row(network.entries(is_depot, np.arange(len(network.counts)) == kind), upper=count)


def _sparse(dense: Floats) -> tuple[object, ...]:
    """Its rows, as HiGHS takes rows or columns."""
    matrix = csr_array(dense)
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
