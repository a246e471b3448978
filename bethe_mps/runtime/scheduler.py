"""The connection to a Dask scheduler, for sweeps and for sums over states."""

import logging
import reprlib
import threading
from collections.abc import Iterable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

from ..errors import InputError, cause
from . import extras

_CONNECT_SECONDS = 5


class Connection:
    """A scheduler, given by its address, by a cluster, or by a client that stays the caller's."""

    def __init__(self, scheduler: Any) -> None:
        self.dask = extras.require("distributed", "dask")
        self._owns_client = not isinstance(scheduler, self.dask.Client)
        self.client = self._connect(scheduler) if self._owns_client else scheduler

    def _connect(self, address: Any) -> Any:
        address = getattr(address, "scheduler_address", address)
        if not isinstance(address, str) or not address.strip():
            raise InputError(
                "scheduler must be an address such as 'tcp://127.0.0.1:8786', or a Dask client or cluster, "
                f"not {reprlib.repr(address)}"
            )
        connection: Future[Any] = Future()

        def connect() -> None:
            try:
                connection.set_result(
                    self.dask.Client(address.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except Exception as error:
                connection.set_exception(error)

        # Dask's own timeout does not cover a port that accepts the connection and then says nothing.
        threading.Thread(target=connect, daemon=True).start()
        if wait([connection], 1.2 * _CONNECT_SECONDS).not_done:
            connection.add_done_callback(lambda late: late.exception() or late.result().close())
            reason = "no answer"
        elif (error := connection.exception()) is not None:
            reason = cause(error)
        else:
            return connection.result()
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({reason}): give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786, and not that of its dashboard"
        )

    def close(self, futures: Iterable[Any]) -> None:
        """Give up these futures, and close the client unless it is the caller's."""
        # Closing a client that has lost its scheduler logs a long traceback, which adds nothing.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            with suppress(Exception):
                if self._owns_client:
                    self.client.close(timeout=2)
                else:
                    self.client.cancel(list(futures))
        finally:
            log.disabled = was_disabled
