"""The progress bar."""

import sys
import time
from typing import Any

from .._common.options import check_choice

_PATIENCE = 2.0


class Progress:
    """A bar from 0 to 1. Unless it is forced, it waits for slow work and a person."""

    def __init__(self, progress: bool | None) -> None:
        self._forced = check_choice("progress", progress, (None, True, False))
        self._wanted = progress is not False
        self._due = time.monotonic() + (0 if progress else _PATIENCE)
        self._done = 0.0
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None and (self._forced or self._bar is not None):
            self.advance(1.0)
        if self._bar is not None:
            self._bar.close()

    def advance(self, share: float) -> None:
        shown = self._percent
        self._done += share
        if self._bar is not None:
            self._bar.update(self._percent - shown)
        elif self._wanted and time.monotonic() >= self._due:
            self._wanted = False
            if self._forced or _is_watched():
                self._bar = self._open()

    @property
    def _percent(self) -> int:
        return min(int(100 * self._done), 100)

    def _open(self) -> Any:
        try:
            if _in_notebook() and "ipywidgets" in sys.modules:
                from tqdm.auto import tqdm
            else:
                from tqdm import tqdm
        except ImportError:
            return _Percentage(self._percent) if self._forced else None
        form = "{l_bar}{bar}| {remaining} left"
        return tqdm(total=100, initial=self._percent, desc="homvar", bar_format=form)


class _Percentage:
    """What ``progress=True`` shows without tqdm."""

    def __init__(self, percent: int) -> None:
        self._percent = 0
        self.update(percent)

    def update(self, step: int) -> None:
        if step:
            self._percent += step
            print(f"\rhomvar: {self._percent}%", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print(file=sys.stderr)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
