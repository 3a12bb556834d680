"""The text of `--help`."""

import textwrap
from collections.abc import Sequence
from importlib import import_module

from equiroute.configs import groups
from equiroute.problems.kit.instance import BY_FORMAT
from equiroute.problems.kit.reading import BUILT_IN, FAMILIES
from equiroute.problems.model.measures import EVERY_MEASURE

COMMANDS = {
    "solve": "plan a day from sheets or a file, or plan it again",
    "pareto": "find the plans that trade two to four objectives against each other",
    "resume": "go on with a run or sweep that was interrupted, or follow its Ray job",
    "rerun": "repeat a run from what it stored, and say what differs",
    "compare": "write tables, tests and figures for the methods of a sweep or of finished runs",
    "tune": "find search settings for a set of instances, and test them on others",
    "study": "compare measures of fairness, or the cost of ties, over many short solves",
    "decide": "fix tomorrow's routes, and accept or reject the requests that begin tomorrow",
    "simulate": "run policies for requests that come day by day, and compare what they earn",
    "report": "write the page of a run or of a plan",
    "dashboard": "browse the tracked runs in MLflow",
    "send": "send the records that MLflow did not get",
    "check": "recompute a plan's measures and list every broken rule",
    "generate": "write a template to fill in, or a random day",
    "convert": "write any input as equiroute/1, or in its family's format",
    "schema": "print the JSON Schema of equiroute/1",
    "bench": "solve a folder of instances and compare with its bks.csv",
}

_EXIT_CODES = """Exit codes: 0 a valid plan; 2 bad input or settings; 3 no plan keeps every rule and serves every
required visit; 1 anything else."""

_HELP = {
    "solve": """usage: equiroute solve FILE [key=value ...] [-m] [--config-dir DIR] [--cfg]

  equiroute solve day.json objectives=[tlv,ttw,lst] orderings=all budget.seconds=60
  equiroute solve monday start=plan/plan.json now=11:20 sick=N03

FILE may be a folder of sheets or a workbook; `equiroute generate template` writes one.

Settings:
  objectives=[a,b,...]     most important first (default: from the file); each a measure, or a sum such as ttt+0.5*tta
  limits.NAME=VALUE        a hard limit on any measure or sum, as in limits.ttw=450
  tolerance.NAME=5%        how far an objective may give way to those after it; without %, in its own unit
  orderings=given|all      all workers on the given order, or one for each permutation
  budget.seconds=S         search time; start-up comes on top (default 10)
  budget.iterations=N      for each worker; such a run repeats exactly
  stop.target=VALUE        end once the first objective is this good
  stop.stall_seconds=S  stop.stall_iterations=N    or after so long without a new best plan
  extensions=[FILE,...]    your own operators, acceptance rules and measures; constraints=[NAME,...] turns those on
  trace=N                  sample each worker every N iterations into trace.parquet
  workers=N                default: the number of cores, and at least one for each ordering
  seed=N                   default 1
  out=DIR                  default runs/NAME-DATE-TIME
  report=true|false        write report.html (default: true, but not for the jobs of a sweep)
  search=exact             also prove a bound on each level, by branch-price-and-cut; search.exact.* sets its parts
  search=mathalns          the same by a MIP, for a handful of visits
  search=jungwirth         the baseline for places and rooms; search.guidance.* sets its penalties
  search=jungwirth_windows|jungwirth_benders    his two exact methods
  search=vns               the baseline for rides
  search=parragh_columns|parragh_hybrid|parragh_two_index|parragh_three_index    the exact baselines for rides
  search=gandra_swaps|gandra_echelons    the baselines for swap bodies and two echelons
  search=bonomi_days|gandra|gandra_teams    the baselines for several days: home care, periodic visits, teams
  options.loading=on_time|strict|late|lazy    for two echelons with load plans
  options.transfers=false  for swap bodies
  moves.NAME=WEIGHT        of a move for lockers, attended delivery, two echelons or swap bodies
  searches=[sisr,ils]      workers of several presets in one run
  format=equiroute/1|vrplib|solomon|bredstrom|hhcrsp|cordeau|malheiros|li_lim|periodic|periodic_windows|
         periodic_one_depot|vroom|sheets
                           or prodhon|nguyen|sterle|vsbr; default: from the content
  travel.speed=30  travel.detour=1.3    km/h, and road over straight line, for times from coordinates
  travel.osrm=ADDRESS      take them from this OSRM server; travel.timeout=30, travel.cache=true
  start=PLAN               begin with an earlier plan, or a sheet of rounds; the result is never worse
  now=11:20                what is done or under way by then stays
  pin=A,B                  these visits, or all of these people's, keep their staff and times
  sick=A,B  cancel=A,B     staff who make no more visits, and visits that are no longer wanted
  today=N                  of several days, those before it stay as in start
  urgent=A,B               with teams: these visits are fixed at their earliest starts
  rounding=none|nint|nint3|trunc1|floor|ceil    of each leg; default: that of the file's benchmark set
  duration_factor=F        multiplies every visit's duration (default 1)
  cluster.address=ADDRESS  HOST:PORT of a Ray head for cluster=attach; of its dashboard for cluster=job
  cluster.detach=true      with cluster=job, do not wait
  cluster.patience=S       seconds after which a silent worker is replaced (default 10)
  tracking.uri=URI         default sqlite:///mlflow.db
  tracking.experiment=NAME default equiroute
  name=TEXT  tags.KEY=TEXT of the run in MLflow
  ~KEY                     removes a limit, an operator, or a value that may be empty

Options:
  -m, --multirun           one run for each file and combination, as in: a.json b.json -m seed=1,2,3
                           jobs=N run at a time (default: as many as find free cores)
                           hydra/launcher=NAME and hydra/sweeper=NAME choose Hydra's plugins
  --config-dir DIR         a folder of your own configs, for search=NAME or +experiment=NAME
  --config-name NAME       the primary config, from that folder
  --cfg [job|hydra|all]    print every setting and exit; --package KEY for a part, --resolve for Hydra's
  --info [VIEW]            print Hydra's plugins, search path and defaults, and exit

Groups:
{groups}

Measures, all minimised, by either name:
{measures}

Those of the other families:
{family_measures}

{exit_codes}""",
    "pareto": """usage: equiroute pareto FILE objectives=[a,b,...] [key=value ...] [-m] [--config-dir DIR] [--cfg]

  equiroute pareto day.json objectives=[tlv,ttw,lst] out=front

Writes front.parquet, the plan of every point, and report.html.

Settings, beside those of `equiroute solve` but orderings and tolerance:
  objectives=[a,b,...]     two to four
  budget.seconds=S         default 60
  search.front.points=N    the most points to keep (default 200)
  search=mathalns          let the MIP complete the front, and prove it exact; for a handful of visits
  search=pareto_alns       the baseline of random weighted sums
  search=two_phase         the baseline for rides and two objectives: weighted runs, then path relinking
  reference=PATH           another front, against which epsilon and R3 are measured

{exit_codes}""",
    "study": """usage: equiroute study FILE|FOLDER ... [key=value ...]

  equiroute study days 'instances=[small*]' study=[selection,correlation] out=study

Settings:
  study=[NAME,...]         default [selection,priority]
      selection            which measure serves each stakeholder best, over all 216 orderings
      priority             what a measure gains from a higher level, from the same solves
      correlation          each measure alone against all others, and how alike two are
      staff                the orderings of three objectives with more or fewer staff
      services             the same with at most one, three and five visits for each patient
      sync                 shared visits at fixed times, at chosen times, and apart
      windows, shares      five widths of windows; a third, two thirds and all of the visits shared
      ties                 the optimum and the time of its proof, with other rooms and fewer precedences
      places               four costs of a place, and the saving over planning by hand
      policies             over days: one carer or any, and fixed, near or free days
      strategies           over days: latest or chosen visits, nearest or any depot, and the fleet first
      teams, contracts     the three ways of building teams, and the three contracts
      lockers              the default for such files: emissions over the distances of reach=[0,0.5,...], in km
      hit_rates            for attended delivery: what putting each part of the cost first does
      loading, transfers   the four loading strategies of two echelons; swap bodies with and without transfers
  instances=[PATTERN,...]  which files of a folder (default [*])
  stakeholders.provider=[ttt,tta,tlv]  stakeholders.nurses=[ttw,stw,pwz,nql]  stakeholders.patients=[lst,nac,nal]
  measures=[...]           for correlation (default: nine)
  staff=[0,1,2]  objectives=[tlv,ttw,lst]    for staff: changes in its number, and the objectives
  objectives=[ttt+swr]     for sync, windows and shares
  duration_factor=F        default: that in the bks.csv beside the file, else 1
  budget.seconds=S  budget.iterations=N      of one solve (default: 0.02 s for each visit)
  out=DIR  resume=true|false                 the same out goes on where a study stopped
  workers, seed, search, cluster, tracking, format, rounding    as for `equiroute solve`""",
    "decide": """usage: equiroute decide FILE [start=PLAN] [key=value ...]

  equiroute decide care.json out=day-1
  equiroute decide care.json start=day-1 out=day-2

Fixes the next day of a problem with several days. A client whose first visit lies on it is accepted for good.

Settings:
  start=PLAN               the last evening's result; without it, day 1 is fixed
  policy=myopic|scenarios  default: scenarios, if the file has a forecast
  scenarios=N              default 10; they are solved side by side
  budget.seconds=S  budget.iterations=N    of one solve (default: 40 iterations for each stop)
  out, workers, seed, search, cluster, travel    as for `equiroute solve`""",
    "simulate": """usage: equiroute simulate FILE ... [key=value ...]

Decides every evening in turn, with each client known only from its release day on.

Settings, beside those of `equiroute decide` but start:
  policy=[myopic,scenarios,offline]    the default; offline knows everything
  resume=true|false        the same out goes on where a simulation stopped
  tracking                 as for `equiroute solve`""",
    "resume": """usage: equiroute resume DIR [FILE] [key=value ...]

Goes on from the checkpoint in DIR, the `out` of a run or sweep, with what is left of its budget. If DIR waits for a
Ray job, follows that and fetches its results. FILE is the instance, if it has moved; it must be the same.

Settings that may change: cluster, cluster.*, tracking, tracking.*, report, jobs, extensions, and under a time
budget workers.

{exit_codes}""",
    "rerun": """usage: equiroute rerun DIR [FILE] [key=value ...]

Runs again with the settings in DIR, into a new folder. It says how the instance, the code and the libraries differ from
those of the first run, and whether the plan is the same. FILE is the instance, if it has moved.

Settings that may change: out, name, tags.*, cluster, cluster.*, tracking, tracking.*, travel.*, report, extensions, and
under a time budget workers.

{exit_codes}""",
    "compare": """usage: equiroute compare DIR ... [key=value ...]

  equiroute compare sweep out=tables

Each DIR is the folder of a sweep, a benchmark or one run. Tables are written as CSV, Markdown and LaTeX, and figures as
SVG and PDF.

Settings:
  pair=instances|seeds     what the tests pair (default: instances, if there are at least six)
  target=PERCENT           the gap for the time to target (default 1)
  confidence=LEVEL         of the intervals (default 0.95)
  out=DIR""",
    "tune": """usage: equiroute tune FILE|FOLDER ... [key=value ...]

  equiroute tune days trials=60 budget.seconds=2 'space.search.destroy.size=range(5,30)' out=tuning
  equiroute solve day.json --config-dir tuning search=tuned

Settings:
  space.KEY=VALUES         a,b,c or range(from,to) or interval(from,to) or tag(log,interval(from,to))
  trials=N                 default 40
  test=[PATTERN,...]       the instances that are kept for the test (default: every third)
  seeds=[N,...]  test_seeds=[N,...]
  budget.seconds=S  budget.iterations=N      of one solve (default 1 s)
  prune=true|false         end a trial that is significantly worse than the best (default true)
  name=NAME                of the preset (default tuned)
  out=DIR  resume=true|false                 the same out goes on where a tuning stopped
  objectives, search, extensions, workers, seed, cluster, tracking, format, rounding    as for `equiroute solve`""",
    "send": """usage: equiroute send DIR [tracking.uri=URI]

Sends to MLflow the records in DIR and below it, of runs whose store was down or that had tracking=later.""",
    "report": """usage: equiroute report FILE RESULTS [out=PAGE.html] [format=NAME] [rounding=NAME] [duration_factor=F]
                       [travel.NAME=VALUE]

RESULTS is the folder of a run of solve or pareto, or one plan. The page needs no network.""",
    "dashboard": """usage: equiroute dashboard [RESULTS|STORE] [tracking.uri=URI] [port=N] [open=false]

Serves MLflow's pages on this machine alone, until Ctrl-C. Given a folder of results, it opens the store of that run;
by default mlflow.db in the current folder. The port defaults to 5000, or to any free one.""",
    "check": """usage: equiroute check FILE PLAN [json=true] [limits.NAME=VALUE] [format=NAME] [rounding=NAME]
                       [duration_factor=F] [travel.NAME=VALUE]

Recomputes every measure from the plan's own start times, and lists every broken rule. PLAN may be a sheet with the
columns Staff, Visit and perhaps Start; a .sol or TSPLIB .tour file; or the solution.json of an HHCRSP or VROOM file.

For sheets, PLAN may be left out: it then lists their faults, and the visits that nobody can make.

{exit_codes}""",
    "convert": """usage: equiroute convert FILE [out=FILE.json] [format=NAME] [rounding=NAME] [duration_factor=F]
                         [travel.NAME=VALUE]

Writes anything that `equiroute solve` reads as equiroute/1, or in the format of its family; by default to
standard output.""",
    "schema": """usage: equiroute schema

Prints the JSON Schema of equiroute/1, for editors and validators.""",
    "generate": """usage: equiroute generate template [out=FOLDER|FILE.xlsx]
       equiroute generate [key=value ...]

  equiroute generate size=medium seed=7 out=day.json

Settings:
  kind=nurse|sync|hospital|rides|patients|periodic|teams|lockers|attended|echelons|swaps    default nurse
  size=small|medium|large  default medium
  visits=N  nurses=N       overrule the size
  seed=N  name=TEXT
  out=FILE                 default: standard output

kind=nurse, with 20, 75 or 300 visits for 2, 5 or 22 nurses:
  visits_per_client=N      overrules the size
  shift=MINUTES            default 480
  feasible=true|false      draw again until a day has a plan (default true)

kind=sync, with 20, 50 or 80 visits, of which some start together:
  pairs=N                  default: one for every ten visits
  windows=fixed|small|medium|large|all_day    default medium

kind=hospital, with 20, 60 or 120 treatments on wards or in a shared centre:
  buildings=N  floors=N    default 2 and 3
  place_costs=none|unit|travel|squared    of a place other than the preferred one (default travel)

kind=rides, with 30, 150 or 270 requests in a city, or 16, 30 or 48 by the other recipes:
  recipe=graz|U|E|I|X|Y|Z  default graz; U, E and I have mixed seats, and X, Y and Z also breaks and attendants
  requests=N  drivers=N    overrule the size, in place of visits and nurses
  base=FILE                take the requests and drivers of a dial-a-ride file
  ride_limits=exact|windows    as limits, or folded into the windows (default: exact for U, E and I)
  feasible=true|false      as for kind=nurse

kind=patients, with 25 patients in 7 days, or 50 or 200 in 15:
  days=N  shift=MINUTES    overrule the size; default 480
  rho=F                    the share of a round trip that a visit earns (default 1)
  known=F                  the share of requests known at the start (default 1 if small, else 0.2)
  policy=cons_no|cons_part|cons_tot|noCons_no|noCons_part|noCons_tot    default cons_no

kind=periodic, with 60 customers in 14 days, or 300 or 1,500 in 28; nurses are the vehicles of each depot:
  days=N  variable=F       the share of customers with a longest gap in place of patterns (default 0.5)

kind=teams, with 100, 200 or 800 tasks in 15, 30 or 60 days; nurses are the technicians:
  days=N  profiles=N       the most profiles of a task, 1 to 3 (default 3)
  contract=hourly|daily|full_time    default daily

kind=lockers, with 12, 50 or 100 customers:
  lockers=N  vehicles=N  feasible=true|false

kind=attended, with 10, 50 or 200 clients:
  slots=N  vehicles=N  feasible=true|false

kind=echelons, with 20, 80 or 160 customers:
  satellites=N  platforms=N  loading=true|false    items and floors, or plain demands (default true)

kind=swaps, with 10, 100 or 300 requests:
  requests=N  vehicles=N  bodies=N  parked=F       the chance that a body starts parked (default 1/3)""",
    "bench": """usage: equiroute bench FOLDER [key=value ...]

  equiroute bench cvrp-x 'instances=[X*]' against=[pyvrp,ortools] seeds=[1,2,3] budget.seconds=10 out=x

Solves the instances of FOLDER/bks.csv, checks every plan, and prints gaps, speed and memory.

Settings, beside those of `equiroute solve`:
  instances=[PATTERN,...]  of names, or of the aliases in bks.csv (default [*])
  seeds=[N,...]            default: the one `seed`
  against=[pyvrp,ortools]  also run these solvers; workers then defaults to 1
  against=[sisr,alns,ils,bonomi,jungwirth,vns,bonomi_days,gandra,gandra_teams,gandra_swaps,gandra_echelons]   or presets
  against=[independent]    or the same workers without exchange
  reference=OBJECTIVE      which rows of bks.csv count (default: the first of each instance)
  duration_factor=F        default: that of the row
  jobs=N                   trials at a time (default 1)
  resume=true|false        keep the trials that `out` already holds (default true)
  seconds.small=10  seconds.medium=60  seconds.large=120    by the first word of the name
  startup=true|false       also time the first compilation and an inline run (default: with several orderings)""",
}


def _group_line(group: str, names: Sequence[str]) -> str:
    lines = textwrap.wrap(f"{group}={'| '.join(names)}", 120, initial_indent="  ", subsequent_indent="    ")
    return "\n".join(lines).replace("| ", "|")


def _measures() -> str:
    short, long = max(map(len, EVERY_MEASURE)), max(len(measure.alias) for measure in EVERY_MEASURE.values())
    return "\n".join(
        f"  {name:{short}}  {measure.alias:{long}}  {measure.meaning}" for name, measure in EVERY_MEASURE.items()
    )


def _family_measures() -> str:
    for module in BUILT_IN.values():
        import_module(f"{FAMILIES}.{module}")
    return "\n".join(f"  {name:22} {', '.join(BY_FORMAT[name].MEASURES)}" for name in BUILT_IN)


def help_text(command: str | None) -> str:
    if command is None:
        commands = "\n".join(f"  {name:10} {summary}" for name, summary in COMMANDS.items())
        return (
            "usage: equiroute COMMAND ...\n\nVehicle routing where fairness matters as much as cost.\n\n"
            f"Commands:\n{commands}\n\n"
            "  equiroute generate template out=monday && equiroute solve monday\n"
            "  equiroute solve day.json objectives=[tlv,ttw,lst] orderings=all budget.seconds=60\n\n"
            f"`equiroute COMMAND --help` lists a command's settings.\n{_EXIT_CODES}"
        )
    return _HELP[command].format(
        groups="\n".join(_group_line(group, names) for group, names in groups().items() if group != "experiment"),
        measures=_measures(),
        family_measures=_family_measures() if command == "solve" else "",
        exit_codes=_EXIT_CODES,
    )
