"""Sharing chunks among threads."""

import threading

import ngsolve
import pytest

from ngs_curlest.numerics.runtime.threads import chunks, run_chunks

PATIENCE_SECONDS = 60


@pytest.fixture(params=[1, 2, 5])
def threads(request):
    before = ngsolve.ngsglobals.numthreads
    ngsolve.SetNumThreads(request.param)
    yield request.param
    ngsolve.SetNumThreads(before)


def test_every_chunk_runs_once_on_as_many_threads_as_are_set(threads):
    done, workers, all_there = [], set(), threading.Barrier(threads)

    def work(first, last):
        if threading.get_ident() not in workers:
            workers.add(threading.get_ident())
            all_there.wait(PATIENCE_SECONDS)
        done.append((first, last))

    before = threading.active_count()
    run_chunks(work, 1000, 7)
    assert sorted(done) == chunks(1000, 7)
    assert len(workers) == threads
    assert threading.active_count() == before


@pytest.mark.parametrize("in_caller", [True, False])
@pytest.mark.parametrize("error", [MemoryError, IndexError])
def test_an_error_on_any_thread_is_raised_and_stops_the_rest(two_threads, in_caller, error):
    done, caller, failed = [], threading.get_ident(), threading.Event()

    def work(first, last):
        if (threading.get_ident() == caller) == in_caller:
            failed.set()
            raise error
        failed.wait(PATIENCE_SECONDS)
        threading.Event().wait(0.01)
        done.append(first)

    with pytest.raises(error):
        run_chunks(work, 1000, 1)
    assert len(done) < 500
