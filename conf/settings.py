"""The type, range and description of every setting. The defaults are in the YAML files beside this one.

The manual's page of settings is generated from the docstrings of the fields. A field without one means the same as the
field of that name in `Settings`.
"""

import math
from dataclasses import MISSING, dataclass, field, fields, is_dataclass, replace
from typing import Any

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.extensions import ACCEPTANCE_RULES, DEFINED, built_in

DEFAULT_SECONDS = 10.0
DEFAULT_FRONT_SECONDS = 60.0
MAX_WORKERS = 1024
FORMATS = (
    "equiroute/1",
    "vrplib",
    "solomon",
    "bredstrom",
    "hhcrsp",
    "cordeau",
    "malheiros",
    "li_lim",
    "periodic",
    "periodic_windows",
    "periodic_one_depot",
    "vroom",
    "sheets",
    "prodhon",
    "nguyen",
    "sterle",
    "vsbr",
)
PLACE_COSTS = ("none", "unit", "travel", "squared")
TEAM_METHODS = ("matrix", "no_waste", "constructive")
CONTRACTS = ("hourly", "daily", "full_time")
SERVICE_POLICIES = ("cons_no", "cons_part", "cons_tot", "noCons_no", "noCons_part", "noCons_tot")
OTHER_KINDS = ("lockers", "attended", "echelons", "swaps")
POPULATION, ELITES, INDEPENDENT = "population", "elites", "independent"
TWO_INDEX, THREE_INDEX = "two_index", "three_index"
WINDOWS, BENDERS = "windows", "benders"
EXCHANGE_ITERATIONS, LARGE_REGION, REGION_SECONDS = 10_000, 1_000, 0.1  # the defaults outside a population
PEERS = ("pyvrp", "ortools")
ROUNDING_NAMES = ("none", "nint", "nint3", "trunc1", "floor", "ceil")


def _within(lowest: float, highest: float = 1e15, default: Any = MISSING) -> Any:
    return field(default=default, metadata={"lowest": lowest, "highest": highest})


def _positive(highest: float = 1e15) -> Any:
    return field(metadata={"above": 0, "highest": highest})


def _one_of(*choices: str, default: Any = MISSING) -> Any:
    return field(default=default, metadata={"choices": choices})


@dataclass
class Budget:
    seconds: float | None = _positive(1e9)
    """The search time. Start-up and compilation come on top."""
    iterations: int | None = _within(1)
    """The iterations of each worker. With `seconds` too, the search ends at whichever comes first."""


@dataclass
class Stop:
    target: float | None = _within(-1e15)
    """The search ends once a valid plan has this value of the first objective, or less."""
    stall_seconds: float | None = _positive(1e9)
    """The search ends after so many seconds without a new best plan."""
    stall_iterations: int | None = _within(1)
    """The search ends after so many iterations of each worker without a new best plan."""


@dataclass
class Destroy:
    suited: bool
    """Nearly turns off the operators that do not suit the problem, such as `turned` with time windows."""
    operators: dict[str, float] = field(metadata={"lowest": 0, "highest": 1e15, "role": "destroy"})
    """The weight of a destroy operator. A weight of 0 turns it off."""
    size: int = _within(1, 10**6)
    """The visits that an iteration removes, on average for most operators, and at most a third of a small day."""
    max_share: float = _within(0, 1)
    """The share of all visits up to which the removal size may grow."""
    patience: int = _within(1)
    """The removal size grows by one after this many rejections. An accepted solution resets it."""
    max_string: int = _within(1)
    """The longest string of consecutive stops that is removed from one route."""
    routing_phase: int = field(default=0, repr=False, metadata={"lowest": 0, "highest": 10**6})
    """For swap bodies and two echelons. If it is above 0, every iteration changes a transfer or a satellite, and then
    makes this many steps of string removal on the whole solution before it is judged."""


@dataclass
class Repair:
    operators: dict[str, float] = field(metadata={"lowest": 0, "highest": 1e15, "role": "repair"})
    """The weight of a repair operator. A weight of 0 turns it off."""
    blink_rate: float = _within(0, 0.9)
    """The chance that greedy insertion skips a position."""
    local_search: float = _within(0, 1)
    """The share of the repairs that are followed by a local search."""


@dataclass
class Accept:
    rule: str = field(metadata={"choices": ACCEPTANCE_RULES, "role": "accept"})
    """The acceptance criterion, or the name of one of your own."""
    score: str = _one_of("smooth", "raw")
    """What is compared: the `smooth` score, or the `raw` weighted objectives with every rule kept."""
    start_temperature: float = _positive()
    """The first temperature of a round. For `annealing` and `record` its unit is a typical leg, the median travel to
    the fifth nearest place. For `stepwise` it is in units of the score, and for `best` a share of the best score."""
    end_temperature: float = _positive()
    """The last temperature of a round, for `annealing` and `record`."""
    cooling: float = _positive(1)
    """The factor on the temperature at each step of `stepwise`."""
    cooling_period: int = _within(1)
    """The iterations between two steps of `stepwise`."""
    history: int = _within(1, 10**7)
    """The length of the list of earlier scores, for `late`."""


@dataclass
class Weights:
    reaction: float = _within(0, 1)
    """How far an operator's weight follows its rewards. With 0, the weights are fixed."""
    segment: int = _within(1)
    """The iterations between two updates of the weights."""
    new_best: float = _within(0)
    """An operator's reward for a new best solution."""
    improved: float = _within(0)
    """An operator's reward for improving the current solution."""
    accepted: float = _within(0)
    """An operator's reward for any other solution that is accepted."""


@dataclass
class Schedule:
    kind: str = _one_of("levels", "epochs")
    """`levels` improves one objective at a time. `epochs` runs rounds of a fixed length, as Bonomi (2024) does."""
    level_share: float = _positive(1)
    """For `levels`, the share of the remaining budget that one objective may use."""
    round_length: float = _positive(1e6)
    """For `levels`, the iterations of a round divided by the square of the number of visits. Rounds grow faster than
    that above 150 visits."""
    epoch: int = _within(1)
    """For `epochs`, the iterations of one round."""
    stall: int = _within(1)
    """The number of rounds without gain after which the search counts as stalled."""
    start_seconds: float = _within(0)
    """The time for repeated random construction at the start, up to 2.5% of the budget."""


@dataclass
class Mip:
    enabled: bool
    """Whether the MIP step and the recombination of routes run."""
    seconds: float = _positive()
    """The longest time for one MIP step."""
    share: float = _positive(1)
    """The largest share of the budget for one MIP step. If that is under 0.05 s, there is no MIP step."""
    shrink: float = _positive(1)
    """The factor on a MIP step's time after a step without gain."""
    recombination_share: float = _within(0, 0.5)
    """The largest share of the budget for recombination. One solve takes at most 10 s."""
    proof_share: float = _within(0, 0.999)
    """The share of the budget for the MIP of the whole problem, which gives lower bounds."""
    baseline: str | None = field(default=None, repr=False, metadata={"choices": (TWO_INDEX, THREE_INDEX)})
    """For rides, a branch-and-cut model of Parragh (2009) in place of that MIP."""


@dataclass
class Exact:
    # These repeat default.yaml, since a complete preset may have no such section.
    enabled: bool = False
    """Whether branch-price-and-cut proves bounds beside the search."""
    smoothing: bool = True
    """Whether pricing uses smoothed duals."""
    capacity_cuts: bool = True
    """Whether rounded capacity cuts are added."""
    room_cuts: bool = True
    """Whether cuts on the capacity of rooms are added."""
    arc_fixing: bool = True
    """Whether arcs that no better plan can use are dropped. Enumeration needs this."""
    branching: bool = True
    """Whether the root is divided. If not, a MIP over its columns looks for a plan, and the root's bound stands."""
    neighbours: int = _within(1, 31, default=8)
    """The number of visits near a stop to which pricing lets no route return. It may grow to twice this."""
    rank_one: int = _within(0, 5, default=5)
    """The most visits in a rank-1 cut, which needs at least 3. 0 turns these cuts off."""
    enumeration: int = _within(0, 10**7, default=500_000)
    """The most partial routes that an enumeration may list. 0 turns enumeration off."""
    candidates: int = _within(1, 1_000, default=20)
    """The number of branchings that are tried at a node. With 1, the first in a fixed order is taken."""
    rounding: int | None = _within(0, 10**6, default=None)
    """The root's fractional solution is rounded and given to the search before it is divided, and also after this many
    rounds of pricing. 0 turns rounding off."""
    ties: str = _one_of(WINDOWS, BENDERS, default=WINDOWS)
    """How the tree excludes routes that break a tie: by branching on `windows`, or by `benders` cuts."""


@dataclass
class Cooperation:
    selection: bool
    """Whether the worst solutions of a population give way to copies of the best."""
    policy: str = _one_of(POPULATION, ELITES, INDEPENDENT)
    """What the workers share. With `elites`, they share their best solutions, a route pool, and the regions of a large
    solution. With `population`, from 100 visits on they also anneal several solutions together, with selection and
    crossover. With `independent`, each recombines only the routes that it has found itself."""
    mates: int = _within(0, 100)
    """The number of solutions with which the copy that selection makes is crossed. 0 turns crossover off."""
    network_rate: float = _within(0, 1)
    """The share of a population's iterations that insert visits only near the arcs of its recent solutions. 0 turns
    these neighbour lists off."""


@dataclass
class Exchange:
    enabled: bool
    """`false` makes the workers independent, whatever `search.cooperation.policy` is."""
    elites: int = _within(1, 10**6)
    """The number of good solutions that the manager keeps for each ordering."""
    network_share: float = _positive(1)
    """The share of all arcs that the MIP step may use."""
    seconds: float = _positive()
    """The time between two exchanges under a time budget."""
    iterations: int | None = _within(1)
    """The iterations between two exchanges under an iteration budget. More make workers wait less. The default is
    10,000. Under the policy `population` it follows the budget, up to 25,000."""
    routes: int = _within(0, 10**6)
    """The size of the route pool. 0 turns recombination off."""
    region: int | None = _within(0)
    """The fewest visits in a region. 0 turns regions off. The default is 1,000, and seven routes in a population."""
    region_seconds: float | None = _positive()
    """The time between two exchanges of regions, which grows with the size beyond 1,000 visits. The default is 0.1, or
    more for a population on a long budget."""


@dataclass
class Front:
    directions: str = _one_of("bounds", "weights", "steps")
    """How a round aims at a part of the front: by `bounds` on the other objectives, by random `weights`, or by weights
    in even `steps`."""
    points: int = _within(2, 2_000)
    """The most points that the front keeps."""
    end_share: float = _within(0, 1)
    """The share of the budget in which some workers search for the extreme points of the front."""
    path_share: float = _within(0, 1)
    """The last share of the budget, which goes to path relinking."""


@dataclass
class Guidance:
    enabled: bool
    """Whether the guided local search and the regret construction of Jungwirth (2020) are used."""
    period: int = _within(1)
    """The iterations between two updates of the penalties."""
    raised: int = _within(0, 10**6)
    """The number of penalties that an update raises."""
    decay: float = _within(0)
    """How much an update lowers the factor of a penalty whose rule holds, down to 1."""
    grace: float = _within(0, 10**7)
    """The most minutes by which a visit with a narrow window may be late during the search."""
    backtracks: int = _within(0, 1_000)
    """The most times that one construction starts again. A large day gets fewer."""


@dataclass
class Days:
    polish: float = _within(0, 0.9)
    """The last share of the budget, in which the visits keep their days and the workers divide the days."""
    rerouting: int = _within(0, 10**4)
    """The iterations on each changed day before a change of calendars is accepted or rejected."""
    teams: str = _one_of(*TEAM_METHODS)
    """Which teams of technicians an insertion considers."""
    share: float = _within(0, 1)
    """With teams, an insertion stops this share of the horizon after the first day that can take the visit."""


@dataclass
class Search:
    name: str
    """A label for the result tables and MLflow."""
    destroy: Destroy
    repair: Repair
    accept: Accept
    weights: Weights
    schedule: Schedule
    mip: Mip
    # Stored studies and simulations are keyed by the repr, and their solves have one worker.
    cooperation: Cooperation = field(repr=False)
    exchange: Exchange
    front: Front
    guidance: Guidance
    days: Days
    level_weights: list[float] = _within(0)
    """The weights of the leading objectives in the `raw` score and in the sorted operators."""
    exact: Exact = field(default_factory=Exact, repr=False)

    @property
    def policy(self) -> str:
        """The cooperation policy in effect."""
        return self.cooperation.policy if self.exchange.enabled else INDEPENDENT

    def for_stored_key(self) -> "Search":
        """As release 0.1 had it, which wrote out the defaults of the exchange."""
        defaults = {"iterations": EXCHANGE_ITERATIONS, "region": LARGE_REGION, "region_seconds": REGION_SECONDS}
        missing: dict[str, Any] = {name: value for name, value in defaults.items() if vars(self.exchange)[name] is None}
        return replace(self, exchange=replace(self.exchange, **missing))


@dataclass
class Cluster:
    address: str | None
    """For `attach`, the Ray head as `HOST:PORT`, by default `RAY_ADDRESS`. For `job`, its dashboard."""
    detach: bool
    """With `cluster=job`, submit the job and do not wait for it."""
    kind: str = _one_of("local", "inline", "attach", "job")
    """Where the workers run: on a private `local` Ray, `inline` as threads, or on your cluster by `attach` or `job`.
    `cluster=inline` is short for this."""
    patience: float = _within(2)
    """The seconds after which a silent worker is replaced."""


@dataclass
class Tracking:
    uri: str | None
    """MLflow's database, or its server as `http://host:port`. The default is `sqlite:///mlflow.db`."""
    experiment: str
    """The name of the experiment in MLflow. `MLFLOW_EXPERIMENT_NAME` changes the default."""
    kind: str = _one_of("mlflow", "later", "none")
    """`later` keeps the records in `out` for `equiroute send`. `tracking=none` is short for this."""


@dataclass
class Travel:
    osrm: str | None
    """The address of an OSRM server that supplies the travel times."""
    cache: bool
    """Whether to keep OSRM's answers for 30 days, in `equiroute/osrm` in the user's cache folder."""
    speed: float | None = _within(1, 1_000)
    """The speed in km/h for travel times that are estimated from coordinates. The default is 30."""
    detour: float | None = _within(1, 10)
    """The length of the road over that of the straight line, for estimated times. The default is 1.3."""
    timeout: float = _positive(3_600)
    """The seconds to wait for each answer of the OSRM server."""


@dataclass
class Settings:
    objectives: list[str] | None
    """The measures or weighted sums to minimise, most important first. The default comes from the file."""
    out: str | None
    """The folder for the results. The default is `runs/NAME-DATE-TIME`."""
    budget: Budget
    """How long to search. The default is 10 s, and 60 s for `pareto`."""
    stop: Stop
    name: str | None
    """The name of the run in MLflow. The default has the instance, the search and the seed."""
    tags: dict[str, str]
    """A tag of the run in MLflow, such as `tags.paper=draft`."""
    extensions: list[str]
    """Python files with your own operators, acceptance rules, measures and constraints."""
    constraints: list[str]
    """The names of your own constraints that plans must keep."""
    search: Search
    """The search method, such as `search=sisr`."""
    cluster: Cluster
    """Where the workers run, such as `cluster=inline`."""
    tracking: Tracking
    """Where the run is recorded, such as `tracking=none`."""
    searches: list[str]
    """Presets that the workers take in turn, such as `[sisr,ils]`. This replaces `search`."""
    tolerance: dict[str, str]
    """How far an objective may exceed its best value for the sake of later ones, as `5%` or in its unit."""
    options: dict[str, str]
    """An option of a problem family, such as `options.loading=lazy`."""
    report: bool | None
    """Whether to write `report.html`. By default it is written, except for the jobs of a sweep."""
    travel: Travel
    """The source of travel times for places that have only latitudes and longitudes."""
    start: str | None
    """An earlier plan to start from: a run's folder, a plan or solution file, or a sheet of rounds."""
    now: str | None
    """The time at which the day is planned again, such as `11:20`. What has begun by then stays."""
    pin: str | None
    """The visits that keep their vehicles and start times. A vehicle's id stands for all of its visits."""
    sick: str | None
    """The vehicles that make no further visits."""
    cancel: str | None
    """The visits or transport requests that are called off."""
    urgent: str | None
    """With teams of technicians, the visits that are fixed at their earliest possible start."""
    trace: int | None = _within(1)
    """The iterations between two samples of each worker's state in `trace.parquet`. By default there are none."""
    today: int | None = _within(1, 366)
    """Over several days, the first day that may change. Earlier days stay as in `start`."""
    moves: dict[str, float] = _within(0)
    """The weight of a move of a problem family. A weight of 0 turns it off."""
    limits: dict[str, float] = _within(-1e15)
    """A hard upper limit on a measure or a weighted sum, such as `limits.ttw=450`."""
    jobs: int | None = _within(1, MAX_WORKERS)
    """How many jobs of a sweep run at a time. By default, as many as find free cores."""
    orderings: str = _one_of("given", "all")
    """`all` searches every permutation of the objectives, for up to six objectives."""
    workers: int | None = _within(1, MAX_WORKERS)
    """The default is the number of cores. It is raised to one for each ordering and each of `searches`."""
    seed: int = _within(0, 2**63 - 1)
    """The seed of the random numbers."""
    format: str | None = _one_of(*FORMATS)
    """The format of the file. By default it is recognised from the content."""
    rounding: str | None = _one_of(*ROUNDING_NAMES)
    """The rounding of each leg. The default is that of the file or of its benchmark set."""
    duration_factor: float = _positive(1_000)
    """A factor on the duration of every visit."""


@dataclass(kw_only=True)
class Pareto(Settings):
    reference: str | None
    """A front to compare with: another run's folder, or a Parquet table with a column for each objective."""


SCHEMAS: dict[str, type[Settings]] = {"solve": Settings, "pareto": Pareto}


@dataclass
class Stakeholders:
    provider: list[str]
    """The provider's measures. One of the three lists may be empty."""
    nurses: list[str]
    """The nurses' measures."""
    patients: list[str]
    """The patients' measures."""


@dataclass
class Study:
    instances: list[str]
    """Patterns that select among a folder's `.json`, `.vrp`, `.txt` and `.dat` files."""
    stakeholders: Stakeholders
    measures: list[str]
    """The measures that `correlation` compares."""
    objectives: list[str]
    """Up to four objectives. The default is `[tlv,ttw,lst]` for `staff`, and `[ttt+swr]` for `sync`."""
    options: dict[str, str]
    extensions: list[str]
    resume: bool
    """Whether to keep the solves that `out` already holds."""
    out: str | None
    budget: Budget
    """The budget of one solve. The default is 0.02 s for each visit."""
    search: Search
    cluster: Cluster
    tracking: Tracking
    study: list[str] = _one_of(
        "selection",
        "priority",
        "correlation",
        "staff",
        "services",
        "sync",
        "windows",
        "shares",
        "places",
        "ties",
        "policies",
        "strategies",
        "teams",
        "contracts",
        "lockers",
        "hit_rates",
        "loading",
        "transfers",
    )
    """The studies to run. The files of another problem family default to that family's study."""
    reach: list[float] = _within(0, 10**7)
    """For `lockers`, the distances in km up to which customers travel or walk."""
    staff: list[int] = _within(-1_000, 1_000)
    """For `staff`, the numbers of staff to add. A negative number removes the last ones."""
    workers: int | None = _within(1, MAX_WORKERS)
    """The number of solves that run at a time. The default is the number of cores."""
    seed: int = _within(0, 2**63 - 1)
    format: str | None = _one_of(*FORMATS)
    rounding: str | None = _one_of(*ROUNDING_NAMES)
    duration_factor: float = _positive(1_000)
    """A factor on the duration of every visit. A `bks.csv` beside the file supplies the default."""


@dataclass(kw_only=True)
class Evenings:
    out: str | None
    budget: Budget
    """The budget of one solve. The default is 40 iterations for each stop, and at least 1,000."""
    search: Search
    cluster: Cluster
    travel: Travel
    policy: list[str] = _one_of("myopic", "scenarios", "offline")
    """How tomorrow's clients are chosen. `decide` takes one policy, by default `scenarios` if the file has a `forecast`
    and otherwise `myopic`. Only `simulate` takes `offline`."""
    scenarios: int = _within(1, 1_000)
    """The number of scenarios. An evening takes up to this many solves for each client that is due."""
    workers: int | None = _within(1, MAX_WORKERS)
    """The number of solves that run at a time. The default is the number of cores."""
    seed: int = _within(0, 2**63 - 1)


@dataclass(kw_only=True)
class Decide(Evenings):
    start: str | None
    """The result of the previous evening. Without it, day 1 is decided."""


@dataclass(kw_only=True)
class Simulate(Evenings):
    tracking: Tracking
    resume: bool
    """Whether to continue from the evenings that `out` already holds."""


@dataclass
class Report:  # and the settings of `convert`
    out: str | None
    """The file to write. By default `convert` prints, and `report` writes its page beside the results."""
    extensions: list[str]
    travel: Travel
    format: str | None = _one_of(*FORMATS)
    rounding: str | None = _one_of(*ROUNDING_NAMES)
    duration_factor: float = _positive(1_000)


@dataclass
class Dashboard:
    tracking: Tracking
    open: bool
    """Whether to open a browser."""
    port: int | None = _within(1, 65_535)
    """The default is 5000, or any free port if that is taken."""


@dataclass
class Store:
    uri: str | None
    """Another MLflow store than the recorded one, or the same store with its password."""


@dataclass
class Send:
    tracking: Store


@dataclass
class Check:
    json: bool
    """Whether to print the result as JSON."""
    extensions: list[str]
    travel: Travel
    limits: dict[str, float] = _within(-1e15)
    format: str | None = _one_of(*FORMATS)
    rounding: str | None = _one_of(*ROUNDING_NAMES)
    duration_factor: float = _positive(1_000)


@dataclass
class Generate:
    name: str | None
    """The name of the instance. By default it is made from the sizes."""
    out: str | None
    """The file to write. The default is standard output."""
    base: str | None
    """For `rides`, a dial-a-ride file that supplies the requests, places and number of vehicles."""
    feasible: bool
    """For `nurse`, `rides`, `lockers` and `attended`, whether to draw again until all can be served."""
    loading: bool | None
    """For `echelons`, whether customers order items that need a load plan. The default is `true`."""
    size: str = _one_of("small", "medium", "large")
    """The size, which gives the defaults of `visits`, `nurses` and the other counts."""
    visits: int | None = _within(0, 5_000)
    """The number of visits, patients, customers or tasks. Not for `rides` or `swaps`."""
    nurses: int | None = _within(1, 1_000)
    """The number of staff. For `periodic`, the vehicles of each depot."""
    visits_per_client: int | None = _within(1, 100)
    """For `nurse`, the most visits of one client."""
    shift: float = _positive(10**7)
    """For `nurse` and `patients`, the length of a shift in minutes."""
    kind: str = _one_of("nurse", "sync", "hospital", "rides", "patients", "periodic", "teams", *OTHER_KINDS)
    """The kind of problem. A setting that belongs to another kind is refused."""
    days: int | None = _within(1, 366)
    """For `patients`, `periodic` and `teams`, the number of days."""
    rho: float | None = _within(0, 1_000)
    """For `patients`, the share of a round trip that a visit earns beside its minutes. The default is 1."""
    known: float | None = _within(0, 1)
    """For `patients`, the share of requests known at the start. The default is 1 if `small`, otherwise 0.2."""
    policy: str | None = _one_of(*SERVICE_POLICIES)
    """For `patients`, the service policy. The default is `cons_no`."""
    variable: float | None = _within(0, 1)
    """For `periodic`, the share of customers with a longest gap in place of patterns. The default is 0.5."""
    profiles: int | None = _within(1, 3)
    """For `teams`, the most people that a task needs. The default is 3."""
    contract: str | None = _one_of(*CONTRACTS)
    """For `teams`, how regular hours are paid. The default is `daily`."""
    pairs: int | None = _within(0, 2_500)
    """For `sync`, the pairs of visits that start together. The default is one for every ten visits."""
    windows: str | None = _one_of("fixed", "small", "medium", "large", "all_day")
    """For `sync`, the width of the time windows. The default is `medium`."""
    buildings: int | None = _within(1, 20)
    """For `hospital`, the number of buildings. The default is 2."""
    floors: int | None = _within(1, 20)
    """For `hospital`, the floors of a building. The default is 3."""
    place_costs: str | None = _one_of(*PLACE_COSTS)
    """For `hospital`, the cost of a place other than the preferred one. The default is `travel`."""
    recipe: str | None = _one_of("U", "E", "I", "X", "Y", "Z", "graz")
    """For `rides`, the mix of patients and vehicles. The default is `graz`, or `U` with `base`."""
    requests: int | None = _within(1, 2_500)
    """For `rides` and `swaps`, the number of requests."""
    drivers: int | None = _within(1, 1_000)
    """For `rides`, the number of drivers. The default is one for 9 requests in `graz`, otherwise for 12."""
    ride_limits: str | None = _one_of("exact", "windows")
    """For `rides`, whether ride limits are `exact` or folded into the `windows`. The default is `exact` for the recipes
    `U`, `E` and `I` only."""
    vehicles: int | None = _within(1, 100)
    """For `lockers`, `attended` and `swaps`, the number of vehicles."""
    lockers: int | None = _within(0, 400)
    """For `lockers`, the number of lockers."""
    slots: int | None = _within(1, 24)
    """For `attended`, the number of time slots."""
    satellites: int | None = _within(1, 60)
    """For `echelons`, the number of satellites."""
    platforms: int | None = _within(1, 20)
    """For `echelons`, the number of platforms. The default is 4."""
    bodies: int | None = _within(1, 200)
    """For `swaps`, the number of bodies. The default is two for each vessel."""
    parked: float | None = _within(0, 1)
    """For `swaps`, the chance that a body starts parked. The default is 1/3."""
    seed: int = _within(0, 2**63 - 1)


@dataclass(kw_only=True)
class Bench(Settings):
    instances: list[str]
    """Patterns that select instances by their names, or by their aliases in `bks.csv`."""
    reference: str | None
    """The `objective` of the rows of `bks.csv` that count. By default each instance's first row counts."""
    resume: bool
    """Whether to keep the trials that `out` already holds."""
    startup: bool | None
    """Whether to also time an inline run and a first compilation. By default, only with several orderings."""
    against: list[str] = _one_of(
        *PEERS,
        "bonomi",
        "sisr",
        "alns",
        "ils",
        "jungwirth",
        "vns",
        "bonomi_days",
        "gandra",
        "gandra_teams",
        "gandra_swaps",
        "gandra_echelons",
        "independent",
    )
    """Other solvers or presets to run too. `independent` is the same workers without exchange."""
    scaling: list[int] = _within(1, MAX_WORKERS)
    """Numbers of workers. For each, it compares cooperating workers, independent ones, and one worker with the budget
    of them all."""
    seeds: list[int] = _within(0, 2**63 - 1)
    """The seeds to run. The default is the one in `seed`."""
    jobs: int = _within(1, MAX_WORKERS)
    """The number of trials that run at a time. Leave each its cores."""
    seconds: dict[str, float] = _positive(1e9)
    """The budget by the first word of an instance's name, otherwise 10 s. Any `budget` overrides it."""


@dataclass
class Compare:
    out: str | None
    """The folder for the tables and figures. The default is `runs/compare-DATE-TIME`."""
    pair: str | None = _one_of("instances", "seeds")
    """What the tests pair: each instance's mean, or single runs with the same instance and seed. The default is
    `instances` if there are at least six."""
    target: float = _within(0, 1e6)
    """For the time to target, the gap in percent to the best plan of the instance."""
    confidence: float = _within(0.5, 0.9999)
    """The level of the intervals."""


@dataclass
class Tune:
    space: dict[str, str]
    """The values of a search setting to try, such as `space.search.destroy.size=range(5,30)`. Without any, a few
    settings of removal and annealing are tuned."""
    test: list[str]
    """Patterns for the names of the instances that are kept for the test. The default is every third."""
    name: str
    """The name of the preset that is written."""
    prune: bool
    """Whether a trial ends early once it is significantly worse than the best."""
    resume: bool
    """Whether to keep the trials that `out` already holds."""
    objectives: list[str] | None
    """The objectives, of which the first is compared. The default comes from each file."""
    extensions: list[str]
    out: str | None
    budget: Budget
    """The budget of one solve. The default is 1 s."""
    search: Search
    """The preset from which the tuning starts."""
    cluster: Cluster
    tracking: Tracking
    trials: int = _within(1, 10**5)
    """The number of settings to try, the starting one included."""
    seeds: list[int] = _within(0, 2**63 - 1)
    """The seeds with which a trial solves each training instance."""
    test_seeds: list[int] = _within(0, 2**63 - 1)
    """The seeds with which the starting and the tuned settings solve each test instance."""
    workers: int | None = _within(1, MAX_WORKERS)
    """The number of solves that run at a time. The default is the number of cores."""
    seed: int = _within(0, 2**32 - 1)
    """The seed with which settings are drawn."""
    format: str | None = _one_of(*FORMATS)
    rounding: str | None = _one_of(*ROUNDING_NAMES)


COMMAND_SCHEMAS: dict[str, type] = {
    **SCHEMAS,
    "check": Check,
    "bench": Bench,
    "compare": Compare,
    "tune": Tune,
    "study": Study,
    "decide": Decide,
    "simulate": Simulate,
    "generate": Generate,
    "convert": Report,
    "report": Report,
    "dashboard": Dashboard,
    "send": Send,
}


def validate(settings: Any, prefix: str = "") -> None:
    """Check every value against the range or choices of its field."""
    for spec in fields(settings):
        value, key = getattr(settings, spec.name), prefix + spec.name
        if is_dataclass(value):
            validate(value, key + ".")
        elif isinstance(value, dict):
            for name, member in value.items():
                if role := spec.metadata.get("role"):
                    _require_choice(key, "operator", name, (*built_in(role), *DEFINED[role]))
                _check(f"{key}.{name}", member, spec.metadata)
        else:
            for member in value if isinstance(value, list) else [value]:
                _check(key, member, spec.metadata)


def _require_choice(key: str, kind: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"setting {key}: {unknown(kind, value, choices)}")


def _check(key: str, value: Any, limits: Any) -> None:
    if isinstance(value, list | dict):
        raise InputError(f"setting {key}: expected a single value, found {shown(value)}")
    if value is None or not limits:
        return
    if "choices" in limits:
        _require_choice(key, "value", value, (*limits["choices"], *DEFINED.get(limits.get("role"), ())))
    elif not value > limits.get("above", -math.inf):
        raise InputError(f"setting {key}: must be a number above {limits.get('above', 0)}, found {shown(value)}")
    elif value < limits.get("lowest", -math.inf):
        raise InputError(f"setting {key}: must be at least {limits['lowest']}, found {shown(value)}")
    elif value > limits["highest"]:
        raise InputError(f"setting {key}: must be at most {limits['highest']:,.10g}, found {shown(value)}")
