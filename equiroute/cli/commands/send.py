"""`equiroute send`."""

import logging

from equiroute.cli.arguments import FAILED, VALID, split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Send
from equiroute.experiments.reporting.tracking import send_unsent

log = logging.getLogger("equiroute")


def main(arguments: list[str]) -> int:
    (folder,), overrides = split_arguments("send", arguments, ("DIR",))
    uri = load_settings("send", Send, overrides).tracking.uri
    if not folder.is_dir():
        raise InputError(f"{folder}: expected the folder of a run")
    sent, failure = send_unsent(folder, uri)
    if failure:
        log.error("equiroute: error: %s", failure)
        return FAILED
    print_plain(f"Runs sent to MLflow: {sent}." if sent else f"{folder} holds no records that MLflow lacks.")
    return VALID
