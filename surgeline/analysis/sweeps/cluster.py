"""Batches on a Dask cluster, which itself runs again whatever a lost worker held."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from ...errors import Error, warn
from .worker import Batch, Parcel, run_batch

_PATIENCE = 10  # s, to reach a scheduler


@contextlib.contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """The user's own client, which stays open, or one made for this work."""
    try:
        from distributed import Client
    except ImportError:
        raise Error("A cluster needs Dask. Install it with: pip install 'surgeline[dask]'") from None
    if isinstance(cluster, Client):
        if cluster.status != "running":
            raise Error("The Dask client is closed. Open a new one.")
        yield cluster
        return
    if not (cluster.strip() if isinstance(cluster, str) else hasattr(cluster, "scheduler_address")):
        raise Error(
            f"cluster must be a Dask client, a cluster or a scheduler's address, not {cluster!r:.60}."
        )
    try:
        client = Client(cluster, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as problem:
        raise Error(f"No Dask scheduler answers at {cluster!r:.80}: {problem}. Check the address.") from None
    with client:
        yield client


def width(client: Any) -> int:
    """How many batches the cluster can run at once."""
    return max(sum(client.nthreads().values()), 1)


def completed(client: Any, parcel: Parcel, batches: Iterator[Batch]) -> Iterator[bytes | int]:
    """What each batch did, or the number of a case that kills its workers."""
    from distributed import KilledWorker, as_completed

    flying: dict[Any, Batch] = {}
    queue = as_completed(loop=client.loop)

    def send(batch: Batch) -> None:
        future = client.submit(run_batch, parcel, batch, pure=False)
        flying[future] = batch
        queue.add(future)

    def top_up() -> None:
        for batch in itertools.islice(batches, max(2 * width(client) + 2 - len(flying), 0)):
            send(batch)

    try:
        if not client.nthreads():
            warn("The Dask cluster has no workers yet. The cases wait for one.")
        top_up()
        for future in queue:
            batch = flying.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                if len(batch) == 1:
                    yield batch[0][0]
                for case in batch if len(batch) > 1 else ():
                    send([case])
            top_up()
    except (CancelledError, OSError) as problem:
        raise Error(f"The Dask cluster was lost, or cancelled the work ({problem}).") from None
    finally:
        for future in flying:
            future.release()
