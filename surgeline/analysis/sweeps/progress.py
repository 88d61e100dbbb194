"""Show how far a long calculation has come."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

from ...errors import Error
from .worker import in_a_case

Progress = bool | Callable[[float], None]

_DELAY, _LOG_INTERVAL = 1.0, 10.0  # s


@contextlib.contextmanager
def counting(progress: Progress, total: int, noun: str, done: int = 0) -> Iterator[Callable[..., None]]:
    """A function to call after each step, with a remark if there is one. Quick work shows nothing."""
    if not isinstance(progress, bool) and not callable(progress):
        raise Error(f"progress must be True, False or a function of the share done, not {progress!r:.60}.")
    bar = _bar(total, noun, done) if progress is True and not in_a_case.get() else None

    def step(remark: str = "") -> None:
        nonlocal done
        done = min(done + 1, total)
        if bar is not None:
            bar.set_postfix_str(remark, refresh=False)
            bar.update(done - bar.n)
        elif callable(progress):
            progress(done / total)

    with contextlib.nullcontext() if bar is None else bar:
        yield step
    if callable(progress) and done < total:  # a search may end early
        progress(1.0)


def _bar(total: int, noun: str, done: int) -> Any:
    from tqdm import tqdm

    is_watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    interval = 0.2 if is_watched else _LOG_INTERVAL
    return tqdm(total=total, initial=done, unit=noun, delay=_DELAY, mininterval=interval, leave=False)
