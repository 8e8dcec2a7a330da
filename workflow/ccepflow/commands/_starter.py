"""Starting local jobs from a warm Python (scripts/_server.py), since imports cost more than most
jobs' work.
"""

import itertools
import json
import os
import shlex
import subprocess
import sys
import threading
from concurrent.futures import Future
from functools import cache
from pathlib import Path
from typing import Any

from ccepflow.core.locations import WORKFLOW_ROOT

_SCRIPTS = WORKFLOW_ROOT / "scripts"
_STARTING = threading.Lock()


class _Server:
    def __init__(self) -> None:
        (theirs_in, self._requests), (replies, theirs_out) = os.pipe(), os.pipe()
        command = [sys.executable, str(_SCRIPTS / "_server.py"), str(theirs_in), str(theirs_out)]
        self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=(theirs_in, theirs_out))
        os.close(theirs_in)
        os.close(theirs_out)
        self._numbers, self._lock, self.is_alive = itertools.count(), threading.Lock(), True
        self._waiting: dict[int, Future[int]] = {}
        threading.Thread(target=self._listen, args=(replies,), daemon=True).start()

    def _listen(self, replies: int) -> None:
        with os.fdopen(replies) as lines:
            for number, code in map(json.loads, lines):
                self._waiting.pop(number).set_result(code)
        with self._lock:
            self.is_alive = False
            for future in self._waiting.values():
                future.set_result(1)

    def run(self, script: str) -> int:
        with self._lock:
            if not self.is_alive:
                return 1
            future = self._waiting[number := next(self._numbers)] = Future()
            request = [number, str(Path(script).resolve()), str(Path.cwd())]
            os.write(self._requests, json.dumps(request).encode() + b"\n")
        return future.result()

    def stop(self) -> None:
        os.close(self._requests)
        self._process.wait()


@cache
def server() -> _Server | None:
    """Forking is safe on Linux alone. CCEPFLOW_FORK=0 gives each job a fresh Python."""
    return _Server() if sys.platform == "linux" and os.environ.get("CCEPFLOW_FORK") != "0" else None


def stop_server() -> None:
    if server.cache_info().currsize and (running := server()):
        running.stop()
    server.cache_clear()


def take_over_scripts(may_fork: bool) -> None:
    """Snakemake has no public way to choose how a script's interpreter starts."""
    from snakemake.script import PythonScript, ScriptBase

    def execute(script: Any, command: str, **values: Any) -> Any:
        apart = (
            script.conda_env,
            script.container_img,
            script.env_modules,
            script.bench_record,
            script.shadow_dir,
        )
        is_ours = "fname" in values and script.is_local and Path(script.local_path).is_relative_to(_SCRIPTS)
        if may_fork and is_ours and not any(apart):
            with _STARTING:
                warm = server()
            if warm and warm.is_alive:
                if code := warm.run(values["fname"]):
                    raise subprocess.CalledProcessError(code, shlex.join([sys.executable, values["fname"]]))
                return None
        # It leaves the interpreter's path unquoted, which fails where that has a space.
        return ScriptBase._execute_cmd(script, command.replace("{py_exec}", "{py_exec:q}"), **values)

    PythonScript._execute_cmd = execute
