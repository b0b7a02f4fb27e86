import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.errors import InputError
from edgetrack.evaluation.data.labels import read_boxes, read_crowd, read_points, read_results

CLEAN = "10,20.5,30,40\n11,21,31,41\n"
BOXES = [[10, 20.5, 30, 40], [11, 21, 31, 41]]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("labels") / "labels.txt"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r").strip(),
        CLEAN.replace("\n", ",\n") + ",,,\n\n",
        *(CLEAN.replace(",", each) for each in ("\t", " ", "   ", ";", ", ", " \t ", ",\t", "|")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        '"10","20,5","30","40"\n"11", "21", "31", "41"\n',
        "X,Y,Width,Height\n" + CLEAN,
        "Lecture 3\nsep=,\n\nleft top breite höhe\n" + CLEAN,
        "# für Saal 2\n".encode("cp1252") + CLEAN.encode(),
        ",w,h,x,y\n0,30,40,10,20.5\n1,31,41,11,21\n",
        "1e1,+20.50,030,40.\n11,21,31,41",
    ],
)
def test_boxes_read_the_same_however_they_were_saved(saved, content):
    assert read_boxes(saved(content)).tolist() == BOXES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1o,20,30,40\n" + CLEAN, "line 1: x must be a number, not '1o'"),
        (CLEAN + "10,,30,40\n", "line 3: y must be a number"),
        (CLEAN + "10\t\t30\t40\n", "line 3: expected x,y,w,h and found 3"),
        (CLEAN + "the end\n", "line 3: expected x,y,w,h"),
        ("10,20,5,30,40\n", "line 1: expected x,y,w,h and found 5"),
        ("x1,y1,x2,y2\n" + CLEAN, "line 1: boxes must be x,y,w,h"),
        (CLEAN + "10,20,-30,40\n", "line 3: the box has a negative size"),
        (CLEAN + "10,20,1e99,40\n", "line 3: w is too large"),
        (CLEAN + '"1,100",20,30,40\n', "line 3: x is 1,100, which could be 1.1 or 1100"),
        ("1.100;20;30;40\n", "line 1: x is 1.100, which could be"),
        (CLEAN + "10,NaN,30,40\n", "line 3: only part of the box is NaN"),
        ("x,y,w,h\n10/20/30/40\n" + CLEAN, "line 2: expected x,y,w,h"),
        ("0.1,0.2,0.3,0.4\n", "fractions"),
        ("<html>\n", "line 1: expected rows of x,y,w,h"),
    ],
)
def test_a_faulty_file_is_refused_by_line_and_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_boxes(saved(content))


@pytest.mark.parametrize("content", ["1.125,20,30,40", "1,125;20,5;30;40", "1.125\t20.500\t30\t40"])
def test_three_decimals_are_not_taken_for_thousands(saved, content):
    assert read_boxes(saved(content))[0, 0] == 1.125


def test_every_way_to_mark_an_absent_target(saved):
    assert np.isnan(read_boxes(saved("0,0,0,0\nNaN,NaN,NaN,NaN\n-1,-1,-1,-1\n"))).sum() == 12


def test_crowd_rows_count_from_one_and_are_sorted_by_flag_and_class(saved):
    rows = "1,1,11,21,5,6,1,1,0.5\n1,2,1,1,5,6,0,1,1\n1,3,1,1,5,6,0,8,1\n1,4,1,1,5,6,1,3,1\n"
    labels = read_crowd(saved(rows))
    assert labels.people == [(0, 1, (10, 20, 5, 6), 0.5)]
    assert [each.id for each in labels.unscored] == [2, 4]
    assert [each.id for each in labels.look_alikes] == [3]
    with_world_position = read_crowd(saved("1,1,11,21,5,6,1,8,-7.3,0\n"))
    assert with_world_position.people == [(0, 1, (10, 20, 5, 6), 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1,1,1,5,6\n", "line 1: frame must be a whole number from 1"),
        ("1,1,1,1,5,6\n1,1,9,9,5,6\n", "line 2: id 1 is already in frame 1, on line 1"),
        ("1,1,1,1,5,6\n2,1,1,5,1,5,6\n", "line 2: 7 values, after rows of 6"),
    ],
)
def test_faulty_results_are_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_results(saved(content))


@given(st.text("019.,;-\t \n\"'#exywh\0") | st.binary())
def test_any_content_is_read_or_refused(saved, content):
    for read in (read_boxes, read_crowd, read_points):
        try:
            read(saved(content))
        except InputError as error:
            assert "labels.txt" in str(error)


@pytest.mark.parametrize("line", [1, 2])
@pytest.mark.parametrize(
    "row",
    [
        *("#N/A,#N/A,#N/A,#N/A", "#NV;#NV;#NV;#NV", "#REF!,2,30,40", "#DIV/0!\t#DIV/0!\t3\t4"),
        *("#N/A #N/A #N/A #N/A", '"#¡VALOR!",2,3,4', "####,2,30,40", "#NAME?", "N/A,N/A,N/A,N/A"),
    ],
)
def test_a_failed_formula_is_named_and_never_shifts_later_labels(tmp_path, row, line):
    rows = ["10,20,30,40"] * 3
    rows[line - 1] = row
    (tmp_path / "labels.csv").write_bytes("\n".join(rows).encode("cp1252"))
    with pytest.raises(InputError, match=f"line {line}: "):
        read_boxes(tmp_path / "labels.csv")


def test_comments_that_look_a_little_like_one_stay_comments(tmp_path):
    (tmp_path / "labels.csv").write_text(
        "########\n#x,y,w,h\n#1,2,3,4\n#note! checked\n10,20,30,40\n"
    )
    assert len(read_boxes(tmp_path / "labels.csv")) == 1
