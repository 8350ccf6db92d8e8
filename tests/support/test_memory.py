import pytest

from netsim.support.memory import with_room


def test_calls_with_room_ask_the_system_for_no_more_frames():
    resource = pytest.importorskip("resource")

    def descend(depth):
        return depth and descend(depth - 1) + 1

    def page_faults():
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        assert sum(descend(500) for _ in range(2000)) == 10**6
        return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

    assert with_room(page_faults) < 1000  # each descent crosses the ends of several usual chunks


def test_an_error_passes_through_a_call_with_room():
    with pytest.raises(ZeroDivisionError):
        with_room(divmod, 1, 0)
