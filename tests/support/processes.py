"""Long runs in the background."""

import os
import subprocess
import uuid
from contextlib import contextmanager, suppress

import psutil

MARK = "EQUIROUTE_TEST_MARK"


def processes_of(mark):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get(MARK) == mark:
                found.append(process)
    return found


@contextmanager
def searching(command):
    """A long run in a process group of its own, once it has reported progress. It must leave no process behind."""
    mark = uuid.uuid4().hex
    # Ray's process titles would overwrite the environment, and with it the mark.
    variables = os.environ | {MARK: mark, "SPT_NOENV": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=variables, start_new_session=True, **pipes) as run:
        try:
            assert any("iterations" in line for line in run.stderr)
            children = psutil.Process(run.pid).children(recursive=True)
            yield run, children
            assert run.poll() is not None
            assert [child for child in children if child.is_running() and child.status() != "zombie"] == []
            assert processes_of(mark) == []
        finally:
            for process in processes_of(mark):
                process.kill()
