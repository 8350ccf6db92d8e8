"""Workers of a Dask cluster. Importing this needs the `cluster` extra."""

import contextlib
import uuid
from collections.abc import Iterator, Mapping
from typing import Any

import distributed

from netsim.errors import InputError, warn
from netsim.studies.running import parcels as post
from netsim.studies.running.local import DIED
from netsim.studies.storing.outcome import Outcome

_CONNECT_SECONDS = 10


class _Delivery(distributed.WorkerPlugin):
    """The scheduler hands this to every worker once, also to those that join or restart later."""

    def __init__(self, parcels: dict[str, bytes]) -> None:
        self.parcels = parcels

    def setup(self, worker: Any) -> None:
        post.received.update(self.parcels)

    def teardown(self, worker: Any) -> None:
        for name in self.parcels:
            post.received.pop(name, None)


class ClusterPool:
    def __init__(self, client: Any) -> None:
        self._cleanup = contextlib.ExitStack()
        self._delivered: set[str] = set()
        self._futures: dict[Any, str] = {}
        if isinstance(client, str):
            try:
                connected = distributed.Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"No Dask scheduler answers at {client} ({error}). Check the address.") from None
            client = self._cleanup.enter_context(contextlib.closing(connected))
        if not isinstance(client, distributed.Client):
            raise InputError(f"client must be a distributed.Client or a scheduler's address, not {client!r:.80}.")
        if client.status != "running":
            raise InputError("The Dask client is closed. Make a new one.")
        self._client = client

    def run(self, orders: Mapping[str, post.Order], parcels: Mapping[str, bytes]) -> Iterator[tuple[str, Outcome]]:
        """Yield outcomes as they come. Dask itself repeats the runs of a worker that dies."""
        if not self._client.nthreads():
            warn("The cluster has no workers yet. The study waits for them.")
        self._deliver({name: parcel for name, parcel in parcels.items() if name not in self._delivered})
        # Dask gives up on all that a dying worker held, so each suspect gets a last try by itself.
        suspects = []
        for key, outcome in self._gather(orders):
            if outcome.error == DIED:
                suspects.append(key)
            else:
                yield key, outcome
        for key in suspects:
            yield from self._gather({key: orders[key]})

    def _deliver(self, parcels: dict[str, bytes]) -> None:
        if parcels:
            name = f"netsim-{uuid.uuid4().hex}"
            self._cleanup.callback(self._client.unregister_worker_plugin, name)
            try:
                self._client.register_plugin(_Delivery(parcels), name=name)
            except ImportError as error:
                raise InputError(f"The cluster cannot import netsim ({error}). Install netsim-lab on it.") from None
            self._delivered.update(parcels)

    def _gather(self, orders: Mapping[str, post.Order]) -> Iterator[tuple[str, Outcome]]:
        submitted = self._client.map(post.fulfil, list(orders.values()), pure=False)
        self._futures = dict(zip(submitted, orders, strict=True))
        for future in distributed.as_completed(submitted, loop=self._client.loop):
            try:
                outcome = future.result()
            except (distributed.KilledWorker, LookupError) as error:
                outcome = Outcome(error=DIED, traceback=str(error))
            except Exception as error:
                raise InputError(f"The cluster was lost ({error!r}). With `out`, run again to go on.") from None
            key = self._futures.pop(future)
            future.release()
            yield key, outcome

    def close(self) -> None:
        # A cluster that is gone needs no tidying.
        with contextlib.suppress(Exception), self._cleanup:
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
