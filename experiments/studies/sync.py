"""What it costs to pin shared visits to fixed times, and to have them at all (Bredström and Rönnqvist 2008)."""

from statistics import fmean

from equiroute.conf.settings import Study
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.pages.page import Section, box_plot, number
from equiroute.experiments.rows import Row, percent_change, rows_by
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, by_variant, sort_key
from equiroute.experiments.studies.solves import Case, Solve
from equiroute.problems.generators.sync_policies import pinned, unsynchronised
from equiroute.problems.model.measures import default_objectives

POLICIES = {"fix": "Fix", "sync": "Sync", "no_sync": "No sync"}  # the strictest first
OBJECTIVE = "ttt+swr"  # the paper's travel and fairness
PAPER = {"fix": ("3 of 5", "+6.9%"), "sync": ("5 of 5", ""), "no_sync": ("5 of 5", "-5.0%")}  # from its Table 6
COLUMNS = {"instance": str, "policy": str, "plan_of": str, "level": int, "measure": str}
COLUMNS |= {"unserved": int, "value": float, "value_if_sync": float}


def solves(case: Case, settings: Study) -> list[Solve]:
    problems = pinned(case.problem), case.problem, unsynchronised(case.problem)
    ordering = ordering_for(case, settings)
    return [
        Solve(Case(case.name, problem, policy), ordering) for policy, problem in zip(POLICIES, problems, strict=True)
    ]


def ordering_for(case: Case, settings: Study) -> Names:
    """The paper's objective would drop every optional visit, and ignore soft windows."""
    needs_default = any(visit.prize is not None or visit.soft_window for visit in case.problem.visits)
    return tuple(settings.objectives or (default_objectives(case.problem) if needs_default else [OBJECTIVE]))


def findings(results: Results, settings: Study) -> Findings:
    rows: list[Row] = []
    for name, variants in by_variant(results).items():
        ordering, names = ordering_for(variants["sync"][0], settings), list(POLICIES)
        found = {policy: row for policy, (_, row) in variants.items()}
        # A plan of a stricter policy is also valid under a looser one. On a tie a policy keeps its plan.
        sources = {
            policy: min(names[position::-1], key=lambda stricter: sort_key(found[stricter], ordering))
            for position, policy in enumerate(names)
        }
        free = found[sources["sync"]]
        for policy, source in sources.items():
            facts = {"instance": name, "policy": policy, "plan_of": source, "unserved": found[source]["unserved"]}
            rows += [
                {
                    **facts,
                    "level": level,
                    "measure": measure,
                    "value": found[source][measure],
                    "value_if_sync": free[measure],
                }
                for level, measure in enumerate(ordering, 1)
            ]
    return Findings({"sync": build_table("equiroute-sync/1", COLUMNS, rows)}, [_section(rows)])


def _section(rows: list[Row]) -> Section:
    whole = {(row["instance"], row["policy"]) for row in rows if not row["unserved"]}
    lines, figures = [], []
    for measure, measure_rows in rows_by(rows, "measure").items():
        boxes = {}
        for policy, policy_rows in rows_by(measure_rows, "policy").items():
            both = [row for row in policy_rows if not row["unserved"] and (row["instance"], "sync") in whole]
            value, free = (fmean(row[key] for row in both) if both else None for key in ("value", "value_if_sync"))
            move = None if value is None or free is None else percent_change(value, free)
            change = "" if policy == "sync" else "-" if move is None else f"{move:+.1f}%"
            served = f"{sum(not row['unserved'] for row in policy_rows)} of {len(policy_rows)}"
            paper = PAPER[policy] if measure == OBJECTIVE else ("", "")
            lines.append((measure, POLICIES[policy], served, number(value), number(free), change, *paper))
            if policy != "sync":
                changes = [(row["instance"], percent_change(row["value"], row["value_if_sync"])) for row in both]
                boxes[POLICIES[policy]] = changes
        figures.append(box_plot(boxes, "change from Sync, %", measure))
    header = ("measure", "policy", "days served", "mean", "with Sync", "change", "paper: served", "paper: change")
    note = (
        "Fix pins each shared visit to the middle of its window, Sync chooses its time, and No sync drops the timing. "
        "A line's means are over the days fully served both by the policy and by Sync."
    )
    return Section("The price of synchronisation", note, header, lines, figures, 2)
