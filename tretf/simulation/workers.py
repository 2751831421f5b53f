"""Running independent pieces of work here or on a Dask cluster. Each piece carries its own seed."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from tretf.errors import InputError

Result = TypeVar("Result")
# Pieces in flight at a time, which bounds the memory that finished ones hold.
_WINDOW = 256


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
            # The first piece runs alone, so that graphs are traced once.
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
            yield futures.pop(0).result()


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
        parcel.opened.append(cloudpickle.loads(parcel.packed))
    return work(parcel.opened[0], piece)
