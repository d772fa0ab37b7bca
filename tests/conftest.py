import os
import signal
from pathlib import Path

import pytest

# Before JAX starts, and for the processes that tests start too. Most of a test's time is compilation, so
# XLA's optimiser is off. An empty XLA_FLAGS leaves it on, which is how CI also runs the kernels' tests.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")
os.environ["JAX_NUM_CPU_DEVICES"] = "2"
# No command that a test starts may leave a process behind.
os.environ["JAXSHOP_BACKGROUND_COMPILE"] = "0"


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


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Commands that the tests start share one compilation cache, and leave the user's alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAXSHOP_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A shell ignores Ctrl-C for its background jobs, and CP-SAT leaves it set to kill the process."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def compilations():
    """A list that grows by a name with each program that JAX compiles."""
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
