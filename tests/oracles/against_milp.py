"""The search against HiGHS alone, on generated weeks of home care.

python -m tests.oracles.against_milp SEEDS SEARCH_SECONDS MILP_SECONDS [GENERATE_SETTING ...]    # seeds as in 1-20
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

import equiroute
from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import Generate
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.protocols import SolveLimit
from equiroute.experiments.generation.generate import generate_problem

TIE = 1e-3


def milp_alone(problem, measure, seconds):
    """Its checked plan, or None, and its bound."""
    family = family_for(problem, (measure,))
    proof = family.capabilities.exact_solver.build().minimise(
        measure, (), None, SolveLimit(seconds), lambda found: found
    )
    return proof.found and family.exporter.checked_plan(proof.found, (measure,)), proof.bound / family.objectives.units[
        measure
    ]


def duel(seed):
    lines = ["kind=patients", "size=small", f"seed={seed}", *sys.argv[4:]]
    problem = generate_problem(load_settings("generate", Generate, lines), default_search())
    revenue, began = sum(client.prize for client in problem.clients), time.monotonic()
    plan, bound = milp_alone(problem, "cost", float(sys.argv[3]))
    seconds = time.monotonic() - began
    ours = equiroute.solve(problem, seconds=float(sys.argv[2]), workers=1).objectives["cost"]
    return seed, revenue - ours, revenue - plan.objectives["cost"] if plan else 0, revenue - bound, seconds


if __name__ == "__main__":
    rows, (first, last) = [], map(int, sys.argv[1].split("-"))
    equiroute.solve(equiroute.generate("small", kind="patients"), iterations=1)  # compiles outside anybody's budget
    with ProcessPoolExecutor(2) as pool:
        for row in pool.map(duel, range(first, last + 1)):
            print("seed {}: profit {:.2f}; HiGHS {:.2f}, bound {:.2f}, in {:.0f} s".format(*row), flush=True)
            rows.append(row)
    level, ahead = (sum(ours - theirs > margin for _, ours, theirs, *_ in rows) for margin in (-TIE, TIE))
    proven = sum(bound - theirs < TIE for _, _, theirs, bound, _ in rows)
    print(f"Equal or better on {level} of {len(rows)}, and better on {ahead}. HiGHS proves {proven}.")
