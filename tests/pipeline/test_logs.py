import logging

from edgetrack.pipeline.supervisor.logs import Tidy


def shown(tidy, text):
    record = logging.LogRecord("edgetrack", logging.INFO, "", 0, "%s", (text,), None)
    return record.getMessage() if tidy.filter(record) else None


def test_repeats_are_held_back_and_counted():
    now = [0]
    tidy = Tidy(burst=2, window_s=60, clock=lambda: now[0])
    assert sum(bool(shown(tidy, f"no frame {n}")) for n in range(10)) == 2
    assert shown(tidy, "something else")
    now[0] = 61
    assert shown(tidy, "no frame 11") == "no frame 11 (and 8 like it that were not shown)"


def test_passwords_and_forged_lines_do_not_reach_the_log():
    text = shown(Tidy(), "rtsp://admin:p@ss/w@cam/1?user=a&pwd=secret\nERROR \x1b[2J")
    assert text == "rtsp://***@cam/1?***\n    ERROR ?[2J"
