from benchmarks.people.handoff import trial, two_sites


def test_a_person_who_leaves_one_daemon_is_picked_up_by_the_next(tmp_path, broker, models):
    with two_sites(tmp_path, broker) as sites:
        assert trial(1, *sites) == "right"
