"""How much the explorer finds, and that it accuses no legal driver."""

import statistics
from concurrent.futures import ThreadPoolExecutor

import pytest
from machine import CAMERA, CAMERA_FAULTS, Boot
from support import mocks, on_mock


def explore_mocks(folder, names, seconds):
    def explore(name):
        return on_mock(name, "--explore", "--seconds", seconds, "--seed", 1, "--findings", folder)

    with ThreadPoolExecutor(24) as pool:
        return dict(zip(names, pool.map(explore, names)))


def assert_most_are_found(what, runs):
    lengths = [min(len(run.steps(name)) for name in run.failures)
               for run in runs.values() if run.failures]
    print(f"\n{what}: found {len(lengths)} of {len(runs)}, median {statistics.median(lengths)} "
          f"steps; missed {' '.join(name for name, run in runs.items() if not run.failures)}")
    assert len(lengths) >= 0.8 * len(runs) and statistics.median(lengths) <= 8


def test_the_mocks_faults(tmp_path):
    assert_most_are_found("mock", explore_mocks(tmp_path, mocks("fault"), 20))


def test_the_kernel_cameras_faults(tmp_path):
    faults = sorted(CAMERA_FAULTS, key=lambda fault: fault == "stop-hangs")

    def explore(part):
        boot = Boot(tmp_path / str(part), f"""for fault in {" ".join(faults[part::3])}; do
            kernel_camera fault=$fault; suite $fault -d0 --explore --seconds 20 --seed 1
            done""", "--module", CAMERA, "--timeout", "3000")
        return [(fault, boot[fault]) for fault in faults[part::3]]

    with ThreadPoolExecutor(3) as pool:
        assert_most_are_found("kernel camera", dict(sum(pool.map(explore, range(3)), [])))


def test_a_minute_on_each_legal_mock(tmp_path):
    runs = explore_mocks(tmp_path, mocks("profile"), 60)
    assert not {name: run for name, run in runs.items() if run.failures}


@pytest.mark.parametrize("setup", ["modprobe vivid; v4l2-ctl -p 30", "plug_camera"],
                         ids=["vivid", "uvcvideo"])
def test_ten_minutes_on_a_real_driver(tmp_path, setup):
    run = Boot(tmp_path, f"{setup}; suite long -d0 --explore --seconds 600 --seed 1",
               "--timeout", "1500")["long"]
    print(f"\n{run.device['driver']}: {run.device['notes'][-1]} Warnings: {run.having('warn')}")
    assert run.status == 0, run
