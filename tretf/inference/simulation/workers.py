"""Running independent pieces of work here or on a Dask cluster. Each piece carries its own seed."""

import os
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from tretf.errors import InputError, TretfWarning
from tretf.inference.simulation.randomness import GLOBAL_RANDOMNESS

Result = TypeVar("Result")
# Pieces in flight at a time, which bounds the memory that finished ones hold.
_WINDOW = 256
# Long enough for a worker that has died to be started again.
_SECONDS_WITHOUT_WORKERS = 20.0


@contextmanager
def connected(scheduler: str | None) -> Iterator[Any]:
    """A Dask client for the scheduler at this address, or None for no address."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("A cluster needs Dask. Install tretf with its `dask` extra.") from error
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}. Check the address.") from error
    with client:
        yield client


def run_pieces(
    work: Callable[[Any, Any], Result], shared: Any, pieces: Sequence[Any], client: Any = None, threads: bool = False
) -> Iterator[Result]:
    """Yield `work(shared, piece)` for each piece, in order."""
    if client is not None:
        yield from _on_cluster(work, shared, pieces, client)
    elif threads and len(pieces) > 1:
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
        try:
            # The first piece runs alone, so that models are loaded once.
            yield work(shared, pieces[0])
            yield from pool.map(lambda piece: work(shared, piece), pieces[1:])
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield from (work(shared, piece) for piece in pieces)


def _on_cluster(
    work: Callable[[Any, Any], Result], shared: Any, pieces: Sequence[Any], client: Any
) -> Iterator[Result]:
    import cloudpickle

    # A task, unlike scattered data, is run again if the worker that holds its result dies.
    handle = client.submit(_Parcel, cloudpickle.dumps(shared), pure=False)
    for start in range(0, len(pieces), _WINDOW):
        futures = [
            client.submit(_open_and_run, work, handle, piece, pure=False) for piece in pieces[start : start + _WINDOW]
        ]
        while futures:
            _wait_for(futures[0], client)
            yield futures.pop(0).result()


def _wait_for(future: Any, client: Any) -> None:
    """Dask itself would wait for ever on a scheduler that has no workers."""
    last_seen = time.monotonic()
    while not future.done():
        with suppress(TimeoutError):
            future.exception(timeout=min(2.0, _SECONDS_WITHOUT_WORKERS))
        if future.done() or client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > _SECONDS_WITHOUT_WORKERS:
            address = client.scheduler.address
            if not getattr(client.cluster, "plan", None):
                raise InputError(
                    f"The Dask scheduler at {address} has no workers. Start some with `dask worker {address}`, and "
                    "run this again when they have joined."
                )
            # The cluster has asked for workers, which a job queue may take long to grant.
            warnings.warn(f"The Dask scheduler at {address} has no workers yet. Waiting.", TretfWarning, stacklevel=2)
            last_seen = float("inf")


class _Parcel:
    """What all pieces share. It travels as bytes, and each worker opens it once."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed
        self.opened: list[Any] = []

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return _Parcel, (self.packed,)


def _open_and_run(work: Callable[[Any, Any], Result], parcel: _Parcel, piece: Any) -> Result:
    import cloudpickle

    if not parcel.opened:
        # Building a network draws from Python's global generator, which another thread's simulator may be using.
        with GLOBAL_RANDOMNESS:
            parcel.opened = parcel.opened or [cloudpickle.loads(parcel.packed)]
    return work(parcel.opened[0], piece)
