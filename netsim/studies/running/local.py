"""Worker processes on this machine."""

import contextlib
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent import futures
from typing import Any

from netsim.studies.running.parcels import Order, fulfil
from netsim.studies.storing.outcome import Outcome

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
DIED = "The worker process died, perhaps for lack of memory. Try fewer jobs."


def cores() -> int:
    """Those that this process may use, within a container's or a batch job's share."""
    from joblib import cpu_count

    return cpu_count()


class _Worker:
    """A pool of one process, so that we know which parcels it holds and which run it died of.

    Loky starts it without running the user's script again, which may have no `__main__` guard.
    """

    def __init__(self) -> None:
        from joblib.externals import loky

        # A run's warnings come back with its outcome. Those of importing have been shown once already.
        env = _ONE_THREAD | {"PYTHONWARNINGS": "ignore::UserWarning"}
        self._pool = loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=env)
        self._holds: set[str] = set()

    def submit(self, order: Order, parcels: Mapping[str, bytes]) -> "futures.Future[Outcome]":
        new = {name: parcels[name] for name in order.needs if name not in self._holds}
        self._holds.update(new)
        try:
            with _interrupts_held():
                return self._pool.submit(fulfil, order, new)
        except futures.BrokenExecutor as error:  # it died while idle
            failed: futures.Future[Outcome] = futures.Future()
            failed.set_exception(error)
            return failed

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts in this block inherits the mask, so Ctrl-C does not make it print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    for tracker in (resource_tracker, loky_tracker):
        tracker.ensure_running()  # starting one lifts the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import psutil

    def watch(process: Any) -> None:
        try:
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=(psutil.Process(parent),), daemon=True).start()


class LocalPool:
    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._idle: list[_Worker] = []
        self._busy: dict[futures.Future[Outcome], tuple[_Worker, str]] = {}

    def run(self, orders: Mapping[str, Order], parcels: Mapping[str, bytes]) -> Iterator[tuple[str, Outcome]]:
        """Yield outcomes as they come. A run whose worker is lost gets a second chance, in a new one.

        That also covers loky's habit of replacing a worker whose memory has grown, parcels and all.
        """
        waiting, retried = deque(orders), set()
        finished: list[tuple[str, Outcome]] = []
        while True:
            while waiting and len(self._busy) < self._jobs:
                key = waiting.popleft()
                worker = self._idle.pop() if self._idle and key not in retried else _Worker()
                self._busy[worker.submit(orders[key], parcels)] = worker, key
            yield from finished  # only now, so that the workers are busy while these are saved
            if not self._busy:
                return
            finished = []
            for future in futures.wait(self._busy, return_when=futures.FIRST_COMPLETED).done:
                worker, key = self._busy.pop(future)
                if future.exception() is None:
                    self._idle.append(worker)
                    finished.append((key, future.result()))
                    continue
                worker.close()
                if key in retried:
                    finished.append((key, Outcome(error=DIED, traceback=str(future.exception()))))
                else:
                    retried.add(key)
                    waiting.appendleft(key)

    def close(self) -> None:
        for worker in [*self._idle, *(worker for worker, _ in self._busy.values())]:
            worker.close()
