"""`equiroute dashboard`."""

import os
import signal
import sys
import webbrowser
from dataclasses import replace
from pathlib import Path

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import load_settings
from equiroute.conf.addresses import lacks_secret, public_address
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Dashboard, Tracking
from equiroute.experiments.reporting.dashboard import free_port, require_store, runs_page, serving
from equiroute.experiments.reporting.mlflow_link import SQLITE
from equiroute.experiments.reporting.tracking import resolved_tracking
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.stored_runs import stored_settings

POLL_SECONDS = 0.5


def main(arguments: list[str]) -> int:
    paths, overrides = split_arguments("dashboard", arguments, (), takes_more=True)
    settings = load_settings("dashboard", Dashboard, overrides)
    if len(paths) + (settings.tracking.uri is not None) > 1:
        raise InputError("name one store: a run's folder, a file, or tracking.uri")
    tracking = replace(settings.tracking, kind="mlflow")
    tracking = resolved_tracking(_tracking_of(paths[0], tracking) if paths else tracking)
    uri = str(tracking.uri)
    if uri.startswith("http"):
        print_plain(f"These runs are on a server, which has its own dashboard: {public_address(uri)}")
        return VALID
    require_store(uri)
    port = free_port(settings.port)
    print_plain(f"Starting MLflow on {public_address(uri)}")
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        with runtime.interruptible():
            server = runtime.enter_context(serving(uri, port))
            address = runs_page(port, tracking.experiment)
        print(f"The dashboard is at {address}\nCtrl-C ends it.", flush=True)
        # Without a display, Python would start a text browser in this terminal.
        if settings.open and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)):
            webbrowser.open(address)
        while not runtime.stop.wait(POLL_SECONDS):
            if server.poll() is not None and not runtime.stop.wait(POLL_SECONDS):
                raise RuntimeError("MLflow has ended")
    return VALID


def _tracking_of(path: Path, given: Tracking) -> Tracking:
    """The store that the folder's run, sweep or study was recorded in, or else the store file in the folder."""
    if not path.is_dir():
        return replace(given, uri=f"{SQLITE}{path}")
    tracking = (stored_settings(path) or stored_settings(path / "0")).get("tracking")
    if not isinstance(tracking, dict):
        return replace(given, uri=f"{SQLITE}{path / 'mlflow.db'}")
    if tracking.get("kind") == "none":
        raise InputError(f"{path}: this run had tracking=none; `equiroute report` shows it without MLflow")
    uri = str(tracking.get("uri") or "")
    if lacks_secret(uri) and not uri.startswith("http"):
        raise InputError(f"{path}: its store needs a password, which is not recorded; give tracking.uri instead")
    return replace(given, uri=uri, experiment=str(tracking.get("experiment") or given.experiment))
