import gc
import os
import shutil
import signal
import tempfile
from importlib.metadata import version
from pathlib import Path

import pytest

# Most of a test's time is compilation, so XLA's optimiser is off. JAX 0.10 also still has XLA's older code generator,
# which compiles in half the time. An empty XLA_FLAGS gives what users get, and is how CI also runs the kernels' tests.
QUICK_COMPILATION = "--xla_backend_optimization_level=0"
if HAS_OLDER_GENERATOR := version("jaxlib").startswith("0.10."):
    QUICK_COMPILATION += " --xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"
JAX_CACHE = "JAX_COMPILATION_CACHE_DIR"

# These are set before JAX starts, and hold for the processes that tests start too.
os.environ.setdefault("XLA_FLAGS", QUICK_COMPILATION)
os.environ["JAX_NUM_CPU_DEVICES"] = "2"
# No command that a test starts may leave a process behind.
os.environ["JAXSHOP_BACKGROUND_COMPILE"] = "0"
os.environ["JAXSHOP_CACHE"] = "0"  # The user's own cache is left alone.


def pytest_configure(config):
    """Give the run an empty compilation cache, which its workers and the processes that tests start all share."""
    if JAX_CACHE not in os.environ:  # Workers inherit it.
        folder = os.environ[JAX_CACHE] = tempfile.mkdtemp(prefix="jaxshop-tests-")
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    # JAX keeps millions of objects, which Python would search for cycles again and again.
    gc.set_threshold(100_000, 20, 100)


@pytest.fixture(scope="session")
def shared_data():
    """The public instance collection, where one lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public instances are not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def cases():
    """Small awkward shops; expected.csv holds their optima."""
    return Path(__file__).resolve().parent / "cases"


@pytest.fixture
def saved(tmp_path):
    """Put text or bytes in a file, and give its path."""

    def save(content, name="file"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def own_cache(monkeypatch):
    """Commands that the test starts use the cache that JAXSHOP_CACHE names, as for users, and not the run's."""
    monkeypatch.delenv(JAX_CACHE)


@pytest.fixture
def usual_code_generator(monkeypatch):
    """New programs get the code generator that users have.

    The older one aborts the process ("All or none of the slices...") on a few programs that wrap `one_kernel`.
    """
    if HAS_OLDER_GENERATOR:
        from jax._src import compiler

        def with_usual_generator(*arguments, env_options_overrides=None, **others):
            overrides = {**(env_options_overrides or {}), "xla_cpu_use_fusion_emitters": True}
            return get_options(*arguments, env_options_overrides=overrides, **others)

        get_options = compiler.get_compile_options
        monkeypatch.setattr(compiler, "get_compile_options", with_usual_generator)


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A shell ignores Ctrl-C for its background jobs, and CP-SAT leaves it set to kill the process."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def compilations():
    """A list that grows by a name with each program that JAX compiles, even if the run's cache has it."""
    import jax

    names = []

    def note(event, _, fun_name="", **__):
        if event.endswith("backend_compile_duration"):
            names.append(fun_name)

    jax.monitoring.register_event_duration_secs_listener(note)
    yield names
    jax.monitoring.unregister_event_duration_listener(note)


@pytest.fixture
def accelerator_path():
    """Kernels take the form that they have on an accelerator, but run on the CPU."""
    from jaxshop.kernels import backend

    with backend.compiling_for(True):
        yield
