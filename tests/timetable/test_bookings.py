import random

from edgetrack.timetable.bookings import LONGEST_S, WOKEN_S, Bookings, Occurrence, slots_of


def slots(*events):
    """Of (title, start, end) in minutes, with 2 minutes before and 5 after."""
    made = [Occurrence(60.0 * start, 60.0 * end, title, title) for title, start, end in events]
    return slots_of(made, 120, 300)


def run(timetable, minutes, bookings=None, on_air=(), **flags):
    """The minute of each change, with the booking's title or None. It restarts at every step."""
    bookings, changes = bookings or Bookings(), []
    for minute in minutes:
        before = bookings.present
        bookings.advance(60.0 * minute, timetable, on_air=minute in on_air, rests=True, **flags)
        if (now := bookings.present) is not before:
            changes.append((minute, now and now.slot.event.title + ("" if now.fresh else " again")))
        assert Bookings.model_validate_json(bookings.model_dump_json()) == bookings
    return changes


def test_a_booking_has_its_margins_and_none_cuts_into_another_event():
    assert run(slots(("A", 10, 20)), range(40)) == [(8, "A"), (25, None)]
    assert run(slots(("A", 10, 20), ("B", 20, 30)), range(40)) == [(8, "A"), (20, "B"), (35, None)]
    assert run(slots(("A", 10, 20), ("B", 25, 30)), range(40)) == [(8, "A"), (23, "B"), (35, None)]


def test_of_events_that_overlap_the_later_one_takes_over():
    assert run(slots(("A", 10, 30), ("B", 20, 40)), range(50)) == [(8, "A"), (20, "B"), (45, None)]
    nested = run(slots(("Day", 10, 60), ("Talk", 20, 30)), range(70))
    assert nested == [(8, "Day"), (20, "Talk"), (30, "Day again"), (65, None)]
    assert run(slots(("Short", 10, 20), ("Long", 10, 30)), range(40)) == [(8, "Long"), (35, None)]


def test_on_air_a_booking_runs_over_until_the_next_event_itself():
    assert run(slots(("A", 10, 20)), range(60), on_air=range(15, 41)) == [(8, "A"), (41, None)]
    both = slots(("A", 10, 20), ("B", 30, 40))
    assert run(both, range(60), on_air=range(15, 35)) == [(8, "A"), (30, "B"), (45, None)]


def test_an_ended_booking_stays_ended_and_the_room_rests_only_off_air():
    timetable, bookings = slots(("A", 10, 30), ("B", 50, 60)), Bookings()
    run(timetable, range(15), bookings)
    bookings.end(900, timetable, "Another lecture")
    assert bookings.present
    bookings.end(900, timetable)
    assert run(timetable, range(15, 18), bookings, on_air=range(18)) == [] and not bookings.resting
    assert run(timetable, range(18, 20), bookings) == [] and bookings.resting
    assert run(timetable, range(20, 70), bookings) == [(48, "B"), (65, None)]


def test_an_edited_event_is_the_same_booking_and_a_doubtful_calendar_ends_none():
    bookings = Bookings()
    run(slots(("A", 10, 20)), range(15), bookings)
    assert run(slots(("A", 5, 40)), range(15, 30), bookings) == []
    rekeyed = slots_of([Occurrence(300, 2400, "A", "made up anew")], 120, 300)
    assert run(rekeyed, range(30, 32), bookings) == []
    assert run([], range(32, 50), bookings.model_copy(), sure=False) == [(45, None)]
    assert run([], range(41, 50), bookings.model_copy()) == [(45, None)]
    assert run([], range(32, 50), bookings) == [(32, None)]


def test_a_command_starts_a_booking_and_a_repeat_joins_it():
    bookings = Bookings()
    bookings.start(0, "Guest", None)
    first = bookings.present
    for title in ("Guest", ""):
        bookings.start(60, title, None)
    assert bookings.present is first and bookings.ends_s is None
    assert run([], range(1, 800), bookings.model_copy()) == [(LONGEST_S / 60, None)]
    bookings.start(120, "", 600)
    assert run([], [2], bookings) == [] and bookings.ends_s == 720
    assert run([], range(3, 20), bookings) == [(12, None)]


def test_the_calendar_takes_over_from_a_recorder_that_never_said_end():
    bookings = Bookings()
    bookings.start(0, "Guest", None)
    assert run(slots(("A", 10, 20)), range(60), bookings) == [(10, "A"), (25, None)]


def test_a_command_can_lengthen_a_booking_of_the_calendar():
    timetable, bookings = slots(("A", 10, 20)), Bookings()
    run(timetable, range(10), bookings)
    bookings.start(540, "", 1860)
    assert run(timetable, range(9, 15), bookings) == [] and bookings.ends_s == 2400
    assert run(timetable, range(15, 60), bookings) == [(40, None)]


def test_a_woken_room_rests_again_and_a_box_with_no_timetable_never():
    bookings = Bookings()
    bookings.use(0)
    for now_s, rests, resting in [
        (WOKEN_S - 1, True, False),
        (WOKEN_S, True, True),
        (1e6, 0, False),
    ]:
        bookings.advance(now_s, [], on_air=False, rests=rests)
        assert bookings.resting is resting


def test_any_timetable_is_booked_just_within_its_margins_and_announced_rightly():
    chance = random.Random(1)
    for _ in range(200):
        starts = [chance.randrange(5, 100) for _ in range(chance.randrange(6))]
        timetable = slots(*((str(n), s, s + chance.randrange(30)) for n, s in enumerate(starts)))
        bookings = Bookings()
        for now_s in range(0, 8400, 60):
            before, announced = bookings.present, bookings.upcoming(now_s - 60, timetable)
            bookings.advance(now_s, timetable, on_air=False, rests=True)
            booked = any(each.opens_s <= now_s < each.closes_s for each in timetable)
            assert (bookings.present is not None) == booked != bookings.resting
            if bookings.present and not before:
                assert announced == (now_s, bookings.present.slot)
