"""Finish compiling in a process of its own, after a run whose time limit ended during start-up.

The command exits on time, and the next run finds its programs in the compilation cache.
"""

import faulthandler
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from typing import TYPE_CHECKING

from jaxshop.cli import cache
from jaxshop.cli.distributed import DistributedOptions
from jaxshop.formats import shell

if TYPE_CHECKING:
    from jaxshop.api.solve import Request
    from jaxshop.model.instance import Instance

SWITCH = "JAXSHOP_BACKGROUND_COMPILE"
LOCK_NAME = "background.lock"
MOST_SECONDS = 120
# The child makes short runs, like those that need the cache, until one of them gets to search.
TIME_LIMITS = (3, 6, 12, 24, 48)
LOWEST_PRIORITY = 19


def start_compiling(shop: "Instance", request: "Request") -> str | None:
    """Start the process, and return a note that names it.

    Return None if the cache or the switch is off, if such a process is running already, or if it cannot start.
    """
    folder = cache.folder_in_use()
    if folder is None or shell.switch(SWITCH) is False or sys.platform == "win32":
        return None
    if shell.switch(SWITCH) is None and (value := shell.setting(SWITCH)):
        return f"nothing goes on compiling for the next run, because {SWITCH} is {value}; set it to 0 or 1"
    import fcntl

    import jax

    # The child must write none of the user's files, and must not stop before it has searched.
    params = {
        key: value for key, value in request.params.items() if key not in ("inject", "inject_every", "similarity")
    }
    task = shop, type(request)(request.method, request.objective, params, request.seed, devices=request.devices)
    platforms = {"JAX_PLATFORMS": jax.config.values["jax_platforms"] or ""}  # as --device has set them
    try:
        with (folder / LOCK_NAME).open("ab") as lock, tempfile.TemporaryFile() as task_file:
            # The child inherits the lock, so there is no moment at which a second one could start.
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            pickle.dump(task, task_file)
            task_file.seek(0)
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "jaxshop.cli.background"],
                stdin=task_file,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[lock.fileno()],
                start_new_session=True,
                cwd=folder,
                env=os.environ | platforms | {cache.VARIABLE: str(folder.absolute()), "PYTHONPATH": _search_path()},
            )
            os.setpriority(os.PRIO_PROCESS, child.pid, LOWEST_PRIORITY)
    except (OSError, pickle.PicklingError, AttributeError):  # A cache only saves time.
        return None
    # Collect its exit status, in case this process lives longer.
    threading.Thread(target=child.wait, daemon=True).start()
    bound = f"for at most {MOST_SECONDS} s"
    return f"process {child.pid} goes on compiling for the next run, {bound} ({SWITCH}=0 prevents this)"


def _search_path() -> str:
    """Return where this process finds its modules, so that the child runs the same jaxshop."""
    return os.pathsep.join(map(os.path.abspath, sys.path))


def compile_for(shop: "Instance", request: "Request") -> None:
    """Run the request until its search has begun, which puts its programs into the cache."""
    from jaxshop.api.solve import NEVER_SEARCHED, ONLY_ON_HOST, make_limits, solve_within

    for seconds in TIME_LIMITS:
        result = solve_within(make_limits(seconds, None, None, None, time.monotonic()), shop, request)
        for thread in threading.enumerate():  # A compilation that the limit cut off finishes on its thread.
            if thread is not threading.current_thread() and not thread.daemon:
                thread.join()
        if {NEVER_SEARCHED, ONLY_ON_HOST}.isdisjoint(result.notes):
            return


def main() -> None:
    """Compile for the shop and the request that `start_compiling` has put on standard input."""
    # This timer ends the process even while compiled code holds the interpreter.
    faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
    warnings.showwarning = lambda message, *_, **__: cache.mend(str(message))  # type: ignore[assignment]
    shop, request = pickle.load(sys.stdin.buffer)
    DistributedOptions(request.devices).start()
    compile_for(shop, request)


if __name__ == "__main__":
    main()
