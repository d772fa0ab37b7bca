"""Each method gives the released schedule for a seed, both in one go and from the release's checkpoint."""

import json
import shutil

import numpy as np
import pytest
from release_runs import RELEASES, former_defaults, load, outcome_of, run

PINNED = [
    pytest.param(folder, name, outcome, id=f"{folder.name}-{name}")
    for folder in RELEASES
    for name, outcome in load(folder / "schedules.json").items()
]
PINNED.sort(key=lambda case: case.values[1])  # A method's runs then go to one worker, which compiles it once.


def assert_outcome(result, pinned):
    found = outcome_of(result)
    # The last bits of a float32 mean depend on the order of summation.
    assert found.pop("mean") == pytest.approx(pinned["mean"], rel=1e-5)
    assert found == {key: pinned[key] for key in found}


@pytest.mark.parametrize(("folder", "name", "pinned"), PINNED)
def test_a_run_and_its_stored_checkpoint_give_the_pinned_schedule(folder, name, pinned, tmp_path):
    """Both are in one test so that they share compiled programs, however the tests are spread over processes."""
    assert_outcome(run(name, folder, **former_defaults(name, folder)), pinned)

    path = shutil.copy(folder / f"{name}-checkpoint.npz", tmp_path)
    with np.load(path) as stored:
        keys, seconds = set(stored), stored["history.seconds"].tolist()
    resumed = run(name, folder, checkpoint=path)
    assert_outcome(resumed, pinned.get("resumed", pinned))
    assert any("settings of its checkpoint" in note for note in resumed.notes) == bool(former_defaults(name, folder))
    # A run that had started afresh would have its own timings.
    assert resumed.history.seconds[: len(seconds)].tolist() == seconds
    with np.load(path) as rewritten:
        assert keys <= set(rewritten)


def test_the_fingerprint_of_a_dated_flexible_shop_with_arcs(tmp_path):
    run("dated-two-row", None, generations=0, checkpoint=tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as saved:
        assert json.loads(saved["header"].tobytes())["setting"]["instance"] == "252a7ca608c272c239499c87"
