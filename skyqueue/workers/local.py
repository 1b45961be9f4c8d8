"""Work on local processes, which start afresh and never import the user's script."""

import math
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any, NamedTuple, TypeVar

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, process_executor

from skyqueue.workers.transport import pack, perform, unpack

Job = TypeVar("Job")
Result = TypeVar("Result")

ATTEMPTS = 3
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WAKE_UP = 0.5  # seconds; on Windows, Ctrl-C does not end a wait


class _Running(NamedTuple):
    worker: int
    key: str
    job: bytes
    attempt: int


def on_processes(
    work: Callable[[Job], Result],
    jobs: Iterator[tuple[str, Job]],
    keep: Callable[[str, Result | None], None],
    count: int,
) -> None:
    """Do the jobs on `count` processes, and `keep` each result under its job's key.

    Each process is a pool of its own, so a death costs one job alone. That job is tried again on a
    new process; its result is None if it kills them all.
    """
    watched, held = Pipe(duplex=False)
    workers = [new_worker(watched) for _ in range(count)]
    packed = ((key, pack(work, job)) for key, job in jobs)
    running: dict[Future[bytes], _Running] = {}

    def start(each: _Running) -> None:
        try:
            running[workers[each.worker].submit(perform, each.job)] = each
        except BrokenProcessPool:
            workers[each.worker].shutdown(kill_workers=True)
            workers[each.worker] = new_worker(watched)
            running[workers[each.worker].submit(perform, each.job)] = each

    try:
        with warnings.catch_warnings():
            # loky replaces a process whose memory has grown, and loses no job by it.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            for worker, (key, job) in zip(range(count), packed, strict=False):
                start(_Running(worker, key, job, 1))
            while running:
                for future in wait(running, _WAKE_UP, FIRST_COMPLETED).done:
                    ended = running.pop(future)
                    died = isinstance(future.exception(), BrokenProcessPool)
                    if died and ended.attempt < ATTEMPTS:
                        start(ended._replace(attempt=ended.attempt + 1))
                        continue
                    keep(ended.key, None if died else unpack(future.result()))
                    if following := next(packed, None):
                        start(_Running(ended.worker, *following, 1))
    finally:
        for each in workers:
            each.shutdown(kill_workers=True)
        watched.close()
        held.close()


def new_worker(parent: Any, may_grow: bool = False) -> Any:
    """A pool of one process, which ends when the other end of the pipe `parent` is closed.

    Unless it `may_grow`, loky replaces the process once it needs 300 MB more than at first.
    """
    return ProcessPoolExecutor(1, initializer=_serve, initargs=(parent, may_grow), env=_ONE_THREAD)


def _serve(parent: Any, may_grow: bool) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it.

    Only the parent holds the other end of the pipe, which every system closes when a process ends.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            parent.recv_bytes()
        os._exit(1)

    if may_grow:
        process_executor._MAX_MEMORY_LEAK_SIZE = math.inf  # loky has no setting for it
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
