// The dashboard's start page. It sets up MLflow's table of runs, whose state is kept by the browser, and moves on to it.

const METRICS = ["objective", "gap_percent", "best_known_gap_percent", "hypervolume", "feasible"]; // columns, if logged
const FIRST_COLUMNS = ["attributes.`Run Name`", "runDateAndNestInfo", "attributes.`Dataset`"];
const INTERNAL_TAG = /^(mlflow\.|version\.|equiroute\.|instance)/;
const [RUNS_LOOKED_AT, SWEEPS_OPENED, NAME_WIDTH, DATASET_WIDTH] = [200, 10, 340, 150];

async function latestRuns(experiment) {
  const body = JSON.stringify({ experiment_ids: [experiment], max_results: RUNS_LOOKED_AT });
  const answer = await fetch("/ajax-api/2.0/mlflow/runs/search", { method: "POST", body, headers: { "Content-Type": "application/json" } });
  return ((await answer.json()).runs ?? []).map((run) => run.data);
}

// What the user has chosen on earlier visits stays, and a column is offered only once.
async function setUpTable(experiment) {
  const [runs, key] = [await latestRuns(experiment), `MLflowLocalStorage-1.1-ExperimentPage-["${experiment}"]-ReactComponentState`];
  const tags = runs.flatMap((run) => run.tags ?? []);
  const logged = new Set(runs.flatMap((run) => (run.metrics ?? []).map((metric) => metric.key)));
  const columns = [
    "attributes.`Dataset`",
    "params.`objectives`",
    ...tags.filter((tag) => !INTERNAL_TAG.test(tag.key)).map((tag) => `tags.\`${tag.key}\``),
    ...METRICS.filter((name) => logged.has(name)).map((name) => `metrics.\`${name}\``),
  ];
  const parents = new Set(tags.filter((tag) => tag.key === "mlflow.parentRunId").map((tag) => tag.value));
  const [state, offered] = [JSON.parse(localStorage.getItem(key)) ?? {}, JSON.parse(localStorage.getItem(`${key}-offered`)) ?? []];
  state.selectedColumns = [...new Set([...(state.selectedColumns ?? []), ...columns.filter((column) => !offered.includes(column))])];
  state.runsExpanded = { ...Object.fromEntries([...parents].slice(0, SWEEPS_OPENED).map((run) => [run, true])), ...state.runsExpanded };
  state.columnWidths = { "attributes.`Run Name`": NAME_WIDTH, "attributes.`Dataset`": DATASET_WIDTH, ...state.columnWidths };
  if (!state.columnOrder?.length) state.columnOrder = FIRST_COLUMNS; // only these get their widths
  localStorage.setItem(key, JSON.stringify(state));
  localStorage.setItem(`${key}-offered`, JSON.stringify([...new Set([...offered, ...columns])]));
}

// MLflow opens its assistant for language models on a browser's first visit, unless this key says that it has.
localStorage.setItem("mlflow.assistant.fab.autoOpenedOnFirstLoad_v1", "true");
const experiment = /experiments\/(\d+)/.exec(location.hash)?.[1];
(experiment ? setUpTable(experiment) : Promise.resolve()).finally(() => location.replace(`/${location.hash}`));
