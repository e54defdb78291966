"""Run independent tasks on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from zmdcore.model.errors import InputError, RunError, reason

T = TypeVar("T")


def run_tasks(tasks: Sequence[Callable[[], T]], workers: int | None, dask: str | None = None) -> Iterator[T]:
    """Yields the results in the order of the tasks. `dask` is a scheduler's address, or "local"."""
    from joblib import Parallel, delayed

    if dask:
        return _run_on_dask(tasks, dask, workers)
    return Parallel(workers or -1, return_as="generator")(delayed(task)() for task in tasks)


def _run_on_dask(tasks: Sequence[Callable[[], T]], address: str, workers: int | None) -> Iterator[T]:
    """The cluster's workers need zmd-monitor installed."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("Dask is not installed. Install this project with its 'dask' extra.") from error
    try:
        local = {"n_workers": workers, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
        client = Client(**local) if address == "local" else Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise RunError(f"No Dask scheduler answers at {address}: {reason(error)}. Check the address.") from error
    with client:
        for future in [client.submit(task, pure=False) for task in tasks]:
            yield future.result()
