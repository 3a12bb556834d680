"""`equiroute send`."""

import logging
from contextlib import ExitStack, closing
from pathlib import Path

from equiroute.cli.arguments import FAILED, VALID, split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Send, Tracking
from equiroute.experiments.reporting.mlflow_link import Link
from equiroute.experiments.reporting.records import send, unsent_below
from equiroute.experiments.reporting.tracking import require_password, resolved_tracking

log = logging.getLogger("equiroute")


def main(arguments: list[str]) -> int:
    (folder,), overrides = split_arguments("send", arguments, ("DIR",))
    uri = load_settings("send", Send, overrides).tracking.uri
    if not folder.is_dir():
        raise InputError(f"{folder}: expected the folder of a run")
    sent, failure = send_all(folder, uri)
    if failure:
        log.error("equiroute: error: %s", failure)
        return FAILED
    print_plain(f"Runs sent to MLflow: {sent}." if sent else f"{folder} holds no records that MLflow lacks.")
    return VALID


def send_all(folder: Path, uri: str | None) -> tuple[int, str | None]:
    """How many runs went to `uri` or to their own stores, and what stopped the rest."""
    unsent, links = unsent_below(folder), dict[tuple[str, str], Link]()
    with ExitStack() as stack:
        for count, (path, records) in enumerate(unsent.items()):
            tracking = resolved_tracking(Tracking(uri or records.uri, records.experiment, "mlflow"))
            require_password(tracking)
            if (store := (str(tracking.uri), tracking.experiment)) not in links:
                links[store] = stack.enter_context(closing(Link(*store)))
            if cause := send(path, records, links[store]):
                return count, f"MLflow at {links[store].address} did not take {path} ({cause}); it is kept"
    return len(unsent), None
