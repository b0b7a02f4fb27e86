import numpy as np
import pytest

from edgetrack.core.errors import InputError
from edgetrack.evaluation.data.tasks import find_tasks
from tests.support.clips import number_of, numbered, write_pictures, write_rows


def described(tasks):
    return [(task.name, task.start_frame, len(task.truth)) for task in tasks]


@pytest.fixture
def street(tmp_path):
    """MOTChallenge's layout. Person 1 is half hidden at first; person 2 stays only briefly."""
    folder = tmp_path / "train/street"
    write_pictures(folder / "img1", numbered(1) * 70)
    (folder / "seqinfo.ini").write_text("[Sequence]\r\nframeRate=7\r\n", encoding="utf-16")
    rows = [(n, 1, 11, 11, 8, 20, 1, 1, 0.5 if n < 4 else 1) for n in range(1, 71) if n != 9]
    write_rows(folder / "gt/gt.txt", rows + [(n, 2, 31, 11, 8, 20, 1, 1, 1) for n in (1, 2, 3)])
    return folder


def test_otb_counts_from_one_and_has_a_file_for_each_target(tmp_path):
    write_pictures(tmp_path / "Pair/img", numbered(12))
    write_rows(tmp_path / "Pair/groundtruth_rect.1.txt", [(11, 21, 8, 9)] * 12)
    write_rows(tmp_path / "Pair/groundtruth_rect.2.txt", [(0, 0, 0, 0)] + [(1, 1, 8, 9)] * 11)
    write_rows(tmp_path / "Pair/groundtruth_rect.3.txt", [])
    tasks = find_tasks(tmp_path)
    assert described(tasks) == [("Pair.1", 0, 12), ("Pair.2", 1, 11)]
    assert tasks[0].truth[0].tolist() == [10, 20, 8, 9]
    assert [number_of(frame.image) for frame in tasks[0].clip.frames()] == list(range(12))
    assert described(find_tasks(tmp_path / "Pair", ["PAIR.2"])) == [("Pair.2", 1, 11)]
    with pytest.raises(InputError, match="did you mean 'Pair'"):
        find_tasks(tmp_path, ["Paair"])


def test_fewer_labels_than_frames_are_pointed_out(tmp_path, caplog):
    write_pictures(tmp_path / "img", numbered(3))
    write_rows(tmp_path / "groundtruth.txt", [(1, 1, 8, 9)] * 2)
    find_tasks(tmp_path)
    assert "labels only the first 2 of 3 frames" in caplog.text


def test_without_a_list_everyone_who_stays_is_followed_from_a_clear_view(street, tmp_path):
    (task,) = tasks = find_tasks(tmp_path)
    assert described(tasks) == [("street#1", 3, 67)]
    assert np.flatnonzero(np.isnan(task.truth[:, 0])).tolist() == [5]
    assert next(task.clip.frames(14)).time_s == 2


def test_a_list_chooses_the_crowd_tasks(street, tmp_path):
    (tmp_path / "crowd.csv").write_text("Sequence;ID;Start frame;Frames\nstreet;2;1;2\n")
    assert described(find_tasks(tmp_path)) == described(find_tasks(street)) == [("street#2", 1, 2)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("stret,1,0,9", "line 2: there is no sequence 'stret'"),
        ("street,2,5,9", "line 2: street has no person 2 in frame 5"),
        ("street,1,5,90", "line 2: the task runs past the end"),
    ],
)
def test_a_faulty_list_is_refused(street, tmp_path, row, message):
    (tmp_path / "crowd.csv").write_text(f"sequence,id,start_frame,frames\n{row}\n")
    with pytest.raises(InputError, match=message):
        find_tasks(tmp_path)


def test_folders_without_footage_are_refused(tmp_path):
    with pytest.raises(InputError, match="no labelled clip"):
        find_tasks(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        find_tasks(tmp_path / "missing")
    write_rows(tmp_path / "a/groundtruth.txt", [(1, 1, 8, 9)])
    with pytest.raises(InputError, match="neither a video nor pictures"):
        find_tasks(tmp_path)
