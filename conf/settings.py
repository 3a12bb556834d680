"""The type and range of every setting. The defaults are in the YAML files beside this one."""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

from equiroute.conf.errors import InputError, shown, unknown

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
PEERS = ("pyvrp", "ortools")
ROUNDING_NAMES = ("none", "nint", "nint3", "trunc1", "floor", "ceil")


def _within(lowest: float, highest: float = 1e15) -> Any:
    return field(metadata={"lowest": lowest, "highest": highest})


def _positive(highest: float = 1e15) -> Any:
    return field(metadata={"above": 0, "highest": highest})


def _one_of(*choices: str) -> Any:
    return field(metadata={"choices": choices})


@dataclass
class Budget:
    seconds: float | None = _positive(1e9)
    iterations: int | None = _within(1)


@dataclass
class Destroy:
    suited: bool
    operators: dict[str, float] = _within(0)
    size: int = _within(1, 10**6)
    max_share: float = _within(0, 1)
    patience: int = _within(1)
    max_string: int = _within(1)


@dataclass
class Repair:
    operators: dict[str, float] = _within(0)
    blink_rate: float = _within(0, 0.9)
    local_search: float = _within(0, 1)


@dataclass
class Accept:
    rule: str = _one_of("annealing", "stepwise", "improving", "late", "record", "best")
    score: str = _one_of("smooth", "raw")
    start_temperature: float = _positive()
    end_temperature: float = _positive()
    cooling: float = _positive(1)
    cooling_period: int = _within(1)
    history: int = _within(1, 10**7)


@dataclass
class Weights:
    reaction: float = _within(0, 1)
    segment: int = _within(1)
    new_best: float = _within(0)
    improved: float = _within(0)
    accepted: float = _within(0)


@dataclass
class Schedule:
    kind: str = _one_of("levels", "epochs")
    level_share: float = _positive(1)
    round_length: float = _positive(1e6)
    epoch: int = _within(1)
    stall: int = _within(1)
    start_seconds: float = _within(0)


@dataclass
class Mip:
    enabled: bool
    seconds: float = _positive()
    share: float = _positive(1)
    shrink: float = _positive(1)
    recombination_share: float = _within(0, 0.5)
    proof_share: float = _within(0, 0.999)


@dataclass
class Exchange:
    enabled: bool
    elites: int = _within(1, 10**6)
    network_share: float = _positive(1)
    seconds: float = _positive()
    iterations: int = _within(1)
    routes: int = _within(0, 10**6)
    region: int = _within(0)
    region_seconds: float = _positive()


@dataclass
class Front:
    directions: str = _one_of("bounds", "weights", "steps")
    points: int = _within(2, 2_000)
    end_share: float = _within(0, 1)
    path_share: float = _within(0, 1)


@dataclass
class Guidance:
    enabled: bool
    period: int = _within(1)
    raised: int = _within(0, 10**6)
    decay: float = _within(0)
    grace: float = _within(0, 10**7)
    backtracks: int = _within(0, 1_000)


@dataclass
class Days:
    polish: float = _within(0, 0.9)
    rerouting: int = _within(0, 10**4)
    teams: str = _one_of(*TEAM_METHODS)
    share: float = _within(0, 1)


@dataclass
class Search:
    name: str
    destroy: Destroy
    repair: Repair
    accept: Accept
    weights: Weights
    schedule: Schedule
    mip: Mip
    exchange: Exchange
    front: Front
    guidance: Guidance
    days: Days
    level_weights: list[float] = _within(0)


@dataclass
class Cluster:
    address: str | None
    detach: bool
    kind: str = _one_of("local", "inline", "attach", "job")
    patience: float = _within(2)


@dataclass
class Tracking:
    uri: str | None
    experiment: str
    kind: str = _one_of("mlflow", "later", "none")


@dataclass
class Travel:
    osrm: str | None
    cache: bool
    speed: float | None = _within(1, 1_000)
    detour: float | None = _within(1, 10)
    timeout: float = _positive(3_600)


@dataclass
class Settings:
    objectives: list[str] | None
    out: str | None
    budget: Budget
    search: Search
    cluster: Cluster
    tracking: Tracking
    searches: list[str]
    tolerance: dict[str, str]
    options: dict[str, str]
    report: bool | None
    travel: Travel
    start: str | None
    now: str | None
    pin: str | None
    sick: str | None
    cancel: str | None
    urgent: str | None
    today: int | None = _within(1, 366)
    moves: dict[str, float] = _within(0)
    limits: dict[str, float] = _within(-1e15)
    jobs: int | None = _within(1, MAX_WORKERS)
    orderings: str = _one_of("given", "all")
    workers: int | None = _within(1, MAX_WORKERS)
    seed: int = _within(0, 2**63 - 1)
    format: str | None = _one_of(*FORMATS)
    rounding: str | None = _one_of(*ROUNDING_NAMES)
    duration_factor: float = _positive(1_000)


@dataclass(kw_only=True)
class Pareto(Settings):
    reference: str | None


SCHEMAS: dict[str, type[Settings]] = {"solve": Settings, "pareto": Pareto}


@dataclass
class Stakeholders:
    provider: list[str]
    nurses: list[str]
    patients: list[str]


@dataclass
class Study:
    instances: list[str]
    stakeholders: Stakeholders
    measures: list[str]
    objectives: list[str]
    options: dict[str, str]
    resume: bool
    out: str | None
    budget: Budget
    search: Search
    cluster: Cluster
    tracking: Tracking
    study: list[str] = _one_of(
        "selection",
        "priority",
        "correlation",
        "staff",
        "sync",
        "places",
        "policies",
        "strategies",
        "teams",
        "contracts",
        "lockers",
        "hit_rates",
        "loading",
        "transfers",
    )
    reach: list[float] = _within(0, 10**7)
    staff: list[int] = _within(-1_000, 1_000)
    workers: int | None = _within(1, MAX_WORKERS)
    seed: int = _within(0, 2**63 - 1)
    format: str | None = _one_of(*FORMATS)
    rounding: str | None = _one_of(*ROUNDING_NAMES)
    duration_factor: float = _positive(1_000)


@dataclass(kw_only=True)
class Evenings:
    out: str | None
    budget: Budget
    search: Search
    cluster: Cluster
    travel: Travel
    policy: list[str] = _one_of("myopic", "scenarios", "offline")
    scenarios: int = _within(1, 1_000)
    workers: int | None = _within(1, MAX_WORKERS)
    seed: int = _within(0, 2**63 - 1)


@dataclass(kw_only=True)
class Decide(Evenings):
    start: str | None


@dataclass(kw_only=True)
class Simulate(Evenings):
    tracking: Tracking
    resume: bool


@dataclass
class Report:  # and the settings of `convert`
    out: str | None
    travel: Travel
    format: str | None = _one_of(*FORMATS)
    rounding: str | None = _one_of(*ROUNDING_NAMES)
    duration_factor: float = _positive(1_000)


@dataclass
class Dashboard:
    tracking: Tracking
    open: bool
    port: int | None = _within(1, 65_535)


@dataclass
class Store:
    uri: str | None


@dataclass
class Send:
    tracking: Store


@dataclass
class Check:
    json: bool
    travel: Travel
    limits: dict[str, float] = _within(-1e15)
    format: str | None = _one_of(*FORMATS)
    rounding: str | None = _one_of(*ROUNDING_NAMES)
    duration_factor: float = _positive(1_000)


@dataclass
class Generate:
    name: str | None
    out: str | None
    base: str | None
    feasible: bool
    loading: bool | None
    size: str = _one_of("small", "medium", "large")
    visits: int | None = _within(0, 5_000)
    nurses: int | None = _within(1, 1_000)
    visits_per_client: int | None = _within(1, 100)
    shift: float = _positive(10**7)
    kind: str = _one_of("nurse", "sync", "hospital", "rides", "patients", "periodic", "teams", *OTHER_KINDS)
    days: int | None = _within(1, 366)
    rho: float | None = _within(0, 1_000)
    known: float | None = _within(0, 1)
    policy: str | None = _one_of(*SERVICE_POLICIES)
    variable: float | None = _within(0, 1)
    profiles: int | None = _within(1, 3)
    contract: str | None = _one_of(*CONTRACTS)
    pairs: int | None = _within(0, 2_500)
    windows: str | None = _one_of("fixed", "small", "medium", "large", "all_day")
    buildings: int | None = _within(1, 20)
    floors: int | None = _within(1, 20)
    place_costs: str | None = _one_of(*PLACE_COSTS)
    recipe: str | None = _one_of("U", "E", "I", "X", "Y", "Z", "graz")
    requests: int | None = _within(1, 2_500)
    drivers: int | None = _within(1, 1_000)
    ride_limits: str | None = _one_of("exact", "windows")
    vehicles: int | None = _within(1, 100)
    lockers: int | None = _within(0, 400)
    slots: int | None = _within(1, 24)
    satellites: int | None = _within(1, 60)
    platforms: int | None = _within(1, 20)
    bodies: int | None = _within(1, 200)
    parked: float | None = _within(0, 1)
    seed: int = _within(0, 2**63 - 1)


@dataclass(kw_only=True)
class Bench(Settings):
    instances: list[str]
    reference: str | None
    resume: bool
    startup: bool | None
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
        "independent",
    )
    seeds: list[int] = _within(0, 2**63 - 1)
    jobs: int = _within(1, MAX_WORKERS)
    seconds: dict[str, float] = _positive(1e9)


def validate(settings: Any, prefix: str = "") -> None:
    """Check every value against the range or choices of its field."""
    for spec in fields(settings):
        value, key = getattr(settings, spec.name), prefix + spec.name
        if is_dataclass(value):
            validate(value, key + ".")
        elif isinstance(value, dict):
            for name, member in value.items():
                _check(f"{key}.{name}", member, spec.metadata)
        else:
            for member in value if isinstance(value, list) else [value]:
                _check(key, member, spec.metadata)


def _check(key: str, value: Any, limits: Any) -> None:
    if isinstance(value, list | dict):
        raise InputError(f"setting {key}: expected a single value, found {shown(value)}")
    if value is None or not limits:
        return
    if "choices" in limits:
        if value not in limits["choices"]:
            raise InputError(f"setting {key}: {unknown('value', value, limits['choices'])}")
    elif not value > limits.get("above", -math.inf):
        raise InputError(f"setting {key}: must be a number above {limits.get('above', 0)}, found {shown(value)}")
    elif value < limits.get("lowest", -math.inf):
        raise InputError(f"setting {key}: must be at least {limits['lowest']}, found {shown(value)}")
    elif value > limits["highest"]:
        raise InputError(f"setting {key}: must be at most {limits['highest']:,.10g}, found {shown(value)}")
