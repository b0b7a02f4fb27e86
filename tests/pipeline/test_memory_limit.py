import pytest

from edgetrack.pipeline.checks.probe import check_memory_limit


@pytest.mark.parametrize(
    ("cgroups", "controllers", "noted"),
    [
        ("cpu\t0\t80\t1\nmemory\t0\t80\t0\n", "cpuset cpu io pids", True),
        ("cpu\t0\t80\t1\n", "cpuset cpu io pids", True),
        ("cpu\t0\t80\t1\n", "cpuset cpu io memory pids", False),
        ("memory\t4\t80\t1\n", None, False),
        ("", None, False),
    ],
)
def test_a_memory_cgroup_that_is_off_is_noted_with_the_cure(tmp_path, cgroups, controllers, noted):
    files = {"proc/cgroups": cgroups, "sys/fs/cgroup/cgroup.controllers": controllers}
    for name, text in files.items():
        if text is not None:
            (tmp_path / name).parent.mkdir(parents=True)
            (tmp_path / name).write_text(text)
    notes = [each.text for each in check_memory_limit(tmp_path)]
    assert ["cgroup_enable=memory" in note for note in notes] == [True] * noted
