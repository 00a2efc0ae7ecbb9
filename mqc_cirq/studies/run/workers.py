"""Where batches run: in this process, in local processes, or on a Dask cluster."""

import asyncio
import contextlib
import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import dataclass

from mqc_cirq.engines.tally import Tally
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.studies.batches import Batch, run_batch

_CONNECT_SECONDS = 10
_KEPT = "Finished batches are kept"


@dataclass(frozen=True)
class Pool:
    """`capacity` is how many batches keep it busy, which changes as a cluster does."""

    submit: Callable[[Batch], Future[Tally]]
    capacity: Callable[[], int]

    def run(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Tally]]:
        """Each batch with its result, as it finishes. Only a few are held at once."""
        waiting = iter(batches)
        running: dict[Future[Tally], Batch] = {}
        while True:
            room = max(0, self.capacity() - len(running))
            running |= {self.submit(batch): batch for batch in itertools.islice(waiting, room)}
            if not running:
                return
            finished, _ = wait(running, return_when=FIRST_COMPLETED)
            for future in sorted(finished, key=lambda f: f.cancelled() or bool(f.exception())):
                yield running.pop(future), future.result()


def _run_here(batch: Batch) -> Future[Tally]:
    future: Future[Tally] = Future()
    future.set_result(run_batch(batch))
    return future


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    if workers == 1:
        yield Pool(_run_here, lambda: 1)
        return
    import loky  # unlike multiprocessing, it does not run the user's script again

    executor = loky.ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(),), env={"OMP_NUM_THREADS": "1"}
    )
    try:
        yield Pool(lambda batch: executor.submit(run_batch, batch), lambda: 2 * workers)
    except BrokenExecutor:
        raise InputError(
            f"a worker died, perhaps for lack of memory. {_KEPT}; run again with fewer --workers"
        ) from None
    finally:
        executor.shutdown(kill_workers=True)


async def _greet(address: str) -> None:
    """Dask's client waits for ever on a port that accepts a connection and then says nothing."""
    import distributed

    security = distributed.Security().get_connection_args("client")
    connecting = distributed.comm.connect(address, timeout=_CONNECT_SECONDS, **security)
    await (await asyncio.wait_for(connecting, _CONNECT_SECONDS)).close()


@contextlib.contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install the extra `cluster`") from None
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has a loop running
            thread.submit(asyncio.run, _greet(address)).result()
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a scheduler at {quoted(address)} ({str(error) or 'no answer'}); "
            "start one with `dask scheduler`"
        ) from None
    with client:
        # Dask runs a lost worker's batches again elsewhere, and their seeds go with them.
        executor = client.get_executor(pure=False)
        try:
            yield Pool(
                lambda batch: executor.submit(run_batch, batch),
                lambda: 2 * max(1, sum(client.nthreads().values())),
            )
        except (distributed.KilledWorker, CancelledError, OSError, ImportError) as error:
            raise InputError(
                f"the cluster failed ({type(error).__name__}: {error}). {_KEPT}; check that its "
                "workers are up and have mqc-cirq, and run again"
            ) from None
