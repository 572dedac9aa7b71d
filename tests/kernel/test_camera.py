"""Faults that are planted in a real kernel."""

import pytest
from machine import CAMERA, CAMERA_FAULTS, Boot
from support import case_names, command, fault_matrix, succeed

# The mock has a fault of each name but this, and the same case must name both.
FIRST_FAILURE = {**{fault: cases[0] for fault, cases in fault_matrix().items()},
                 "warns": "stream_restarts", "uninterruptible": "read_eintr",
                 "ignores-nonblock": "read_eagain_when_empty",
                 "streamoff-wakes-no-one": "poll_wakes_on_streamoff"}


@pytest.mark.parametrize("half", [0, 1])
def test_each_fault_is_named(tmp_path, half):
    faults = [fault for fault in CAMERA_FAULTS if fault != "stop-hangs"][half::2]
    (tmp_path / "faults").write_text("\n".join(faults) + "\n")
    boot = Boot(tmp_path / "out", "camera.sh", "--module", CAMERA, "--copy", tmp_path / "faults",
                kernel=["6.1", "6.12"][half])
    boot.expect({"healthy": 85, "odd": 83})
    assert {fault: boot[fault].failures for fault in faults} == {
        fault: [FIRST_FAILURE[fault]] for fault in faults}
    if "warns" in faults:
        result = boot["warns"].results["stream_restarts"]
        assert "WARNING" in result["message"] and "[v4l2t_camera]" in "".join(result["details"])

    stuck = boot["stop-hangs"].results["stream_delivers_frames"]
    assert boot["stop-hangs"].failures == [stuck["name"]] and stuck["verdict"] == "timeout"
    assert "sleeps in stop_streaming" in stuck["message"] and "left behind" in stuck["message"]
    assert boot.seconds("stop-hangs") < 60
    assert list(boot["stop-hangs"].results) == case_names()
    said = command("prove", "-e", "cat", boot.folder / "stop-hangs.tap").stdout
    assert "Failed: 1)" in said and "Parse errors" not in said


def test_reproducers_fail_on_the_faulty_camera_and_pass_on_the_healthy_one(tmp_path):
    found = Boot(tmp_path / "found", """
        kernel_camera fault=no-err-if-stopped
        suite explored -d0 --explore --seed 1 --seconds 25 explore_stopped_stream --findings /out
        suite replayed -d0 --replay /out/video0-explore_stopped_stream.seq
        kernel_camera fault=no-wakeup
        suite case -d0 select_wakes_on_frame --findings /out
        """, "--module", CAMERA)
    assert found["explored"].failures == found["replayed"].failures == ["explore_stopped_stream"]
    programs = {"no-err-if-stopped": "explore_stopped_stream", "no-wakeup": "select_wakes_on_frame"}
    for fault, name in programs.items():
        succeed("cc", "-Wall", "-Werror", "-pthread", "-o", tmp_path / fault,
                found.folder / f"video0-{name}.c")
    tried = Boot(tmp_path / "tried", f"""
        for program in {" ".join(programs)}; do
            for fault in $program none; do
                kernel_camera fault=$fault
                $program
                echo $? >>/out/statuses
            done
        done""", "--module", CAMERA, *[word for f in programs for word in ("--copy", tmp_path / f)])
    assert tried.text("statuses").split() == ["1", "0", "1", "0"]
