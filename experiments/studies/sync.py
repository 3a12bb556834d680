"""What it costs to pin shared visits to fixed times, and to have them at all (Bredström and Rönnqvist 2008)."""

from collections import defaultdict
from statistics import fmean

from equiroute.conf.settings import Study
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.pages.page import Section, figure, number, plain
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, by_variant, percent, standing
from equiroute.experiments.studies.solves import Day, Row, Solve
from equiroute.problems.generators.sync_policies import pinned, unsynchronised
from equiroute.problems.model.measures import default_objectives

POLICIES = {"fix": "Fix", "sync": "Sync", "no_sync": "No sync"}  # the strictest first
OBJECTIVE = "ttt+swr"  # the paper's travel and fairness
PAPER = {"fix": ("3 of 5", "+6.9%"), "sync": ("5 of 5", ""), "no_sync": ("5 of 5", "-5.0%")}  # from its Table 6
COLUMNS = {"instance": str, "policy": str, "plan_of": str, "level": int, "measure": str}
COLUMNS |= {"unserved": int, "value": float, "value_if_sync": float}


def solves(day: Day, settings: Study) -> list[Solve]:
    problems = pinned(day.problem), day.problem, unsynchronised(day.problem)
    ordering = _ordering(day, settings)
    return [Solve(Day(day.name, own, policy), ordering) for policy, own in zip(POLICIES, problems, strict=True)]


def _ordering(day: Day, settings: Study) -> Names:
    """The paper's objective would drop every optional visit, and ignore soft windows."""
    needs_its_own = any(visit.prize is not None or visit.soft_window for visit in day.problem.visits)
    return tuple(settings.objectives or (default_objectives(day.problem) if needs_its_own else [OBJECTIVE]))


def findings(results: Results, settings: Study) -> Findings:
    rows: list[Row] = []
    for name, variants in by_variant(results).items():
        ordering, names = _ordering(variants["sync"][0], settings), list(POLICIES)
        found = {policy: row for policy, (_, row) in variants.items()}
        # A plan of a stricter policy is one of a looser policy too. On a tie a policy keeps its own.
        makers = {
            policy: min(names[rank::-1], key=lambda own: standing(found[own], ordering))
            for rank, policy in enumerate(names)
        }
        free = found[makers["sync"]]
        for policy, maker in makers.items():
            facts = {"instance": name, "policy": policy, "plan_of": maker, "unserved": found[maker]["unserved"]}
            rows += [
                {**facts, "level": level, "measure": own, "value": found[maker][own], "value_if_sync": free[own]}
                for level, own in enumerate(ordering, 1)
            ]
    return Findings({"sync": build_table("equiroute-sync/1", COLUMNS, rows)}, [_section(rows)])


def _section(rows: list[Row]) -> Section:
    whole = {(row["instance"], row["policy"]) for row in rows if not row["unserved"]}
    groups: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        groups[row["measure"]][row["policy"]].append(row)
    lines, figures = [], []
    for measure, policies in groups.items():
        boxes = []
        for policy, own in policies.items():
            both = [row for row in own if not row["unserved"] and (row["instance"], "sync") in whole]
            value, free = (fmean(row[key] for row in both) if both else None for key in ("value", "value_if_sync"))
            move = None if value is None or free is None else percent(value - free, free)
            change = "" if policy == "sync" else "-" if move is None else f"{move:+.1f}%"
            served = f"{sum(not row['unserved'] for row in own)} of {len(own)}"
            paper = PAPER[policy] if measure == OBJECTIVE else ("", "")
            lines.append((measure, POLICIES[policy], served, number(value), number(free), change, *paper))
            if policy != "sync":
                moves = [percent(row["value"] - row["value_if_sync"], row["value_if_sync"]) for row in both]
                days = [plain(row["instance"]) for row in both]
                boxes.append({"type": "box", "name": POLICIES[policy], "y": moves, "text": days, "boxpoints": "all"})
        figures.append(figure(boxes, y="change from Sync, %", title=measure, showlegend=False))
    header = ("measure", "policy", "days served", "mean", "with Sync", "change", "paper: served", "paper: change")
    note = (
        "Fix pins each shared visit to the middle of its window, Sync chooses its time, and No sync drops the timing. "
        "A line's means are over the days fully served both by the policy and by Sync."
    )
    return Section("The price of synchronisation", note, header, lines, figures, 2)
