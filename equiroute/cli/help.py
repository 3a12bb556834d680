"""The text of `--help`."""

from equiroute.compose import groups
from equiroute.problems.routing.measures import MEASURES

COMMANDS = {
    "solve": "plan a day",
    "check": "recompute a plan's measures and list every broken rule",
    "generate": "write a random nurse routing day",
    "bench": "solve a folder of instances and compare with its bks.csv",
}

_EXIT_CODES = """Exit codes: 0 a valid plan; 2 bad input or settings; 3 no plan keeps every rule and serves every
required visit; 1 anything else."""

_HELP = {
    "solve": """usage: equiroute solve FILE [key=value ...] [-m] [--cfg]

  equiroute solve day.json objectives=[tlv,ttw,lst] orderings=all budget.seconds=60

Settings:
  objectives=[a,b,...]     most important first (default: from the file)
  orderings=given|all      all workers on the given order, or one for each permutation
  budget.seconds=S         search time; start-up comes on top (default 10)
  budget.iterations=N      for each worker; such a run repeats exactly
  workers=N                default: the number of cores, and at least one for each ordering
  seed=N                   default 1
  out=DIR                  default runs/NAME-DATE-TIME
  searches=[sisr,ils]      workers of several presets in one run
  format=equiroute/1|vrplib|solomon    default: recognised from the content
  rounding=none|nint|nint3|trunc1|floor|ceil    of each leg; default: that of the file's benchmark set
  tracking.uri=URI         default sqlite:///mlflow.db
  tracking.experiment=NAME default equiroute

Options:
  -m, --multirun           one run for each combination, as in: -m seed=1,2,3
  --cfg                    print every setting and exit

Groups:
{groups}

Measures, all minimised, by either name:
{measures}

{exit_codes}""",
    "check": """usage: equiroute check FILE PLAN [json=true] [format=NAME] [rounding=NAME]

Recomputes every measure from the plan's own start times, and lists every broken rule. PLAN may be a .sol file.

{exit_codes}""",
    "generate": """usage: equiroute generate [key=value ...]

  equiroute generate size=medium seed=7 out=day.json

Settings:
  size=small|medium|large  20, 75 or 300 visits for 2, 5 or 22 nurses (default medium)
  visits=N  nurses=N  visits_per_client=N    overrule the size
  shift=MINUTES            default 480
  feasible=true|false      draw again until a day has a plan (default true)
  seed=N  name=TEXT
  out=FILE                 default: standard output""",
    "bench": """usage: equiroute bench FOLDER [key=value ...]

  equiroute bench cvrp-x 'instances=[X*]' against=[pyvrp,ortools] seeds=[1,2,3] budget.seconds=10 out=x

Solves the instances of FOLDER/bks.csv, checks every plan, and prints gaps, speed and memory.

Settings, beside those of `equiroute solve`:
  instances=[PATTERN,...]  default [*]
  seeds=[N,...]            default: the one `seed`
  against=[pyvrp,ortools]  also run these solvers; workers then defaults to 1
  against=[sisr,alns,ils,bonomi,independent]    or these presets, or the same workers without exchange
  reference=OBJECTIVE      which rows of bks.csv count (default: the first of each instance)
  jobs=N                   trials at a time (default 1)
  resume=true|false        keep the trials that `out` already holds (default true)
  seconds.small=10  seconds.medium=60  seconds.large=120    by the first word of the name
  startup=true|false       also time the first compilation and an inline run (default: with several orderings)""",
}


def help_text(command: str | None) -> str:
    if command is None:
        commands = "\n".join(f"  {name:10}{summary}" for name, summary in COMMANDS.items())
        return (
            "usage: equiroute COMMAND ...\n\nVehicle routing where fairness matters as much as cost.\n\n"
            f"Commands:\n{commands}\n\n"
            "  equiroute solve day.json objectives=[tlv,ttw,lst] orderings=all budget.seconds=60\n\n"
            f"`equiroute COMMAND --help` lists a command's settings.\n{_EXIT_CODES}"
        )
    return _HELP[command].format(
        groups="\n".join(f"  {group}={'|'.join(names)}" for group, names in groups().items() if group != "experiment"),
        measures="\n".join(f"  {name:13}{measure.alias:23}{measure.meaning}" for name, measure in MEASURES.items()),
        exit_codes=_EXIT_CODES,
    )
