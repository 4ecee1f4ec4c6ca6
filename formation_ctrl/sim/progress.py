"""Progress bars for long work."""

import sys
import time
from collections.abc import Iterator, Sequence

from tqdm import tqdm

_QUIET = 2.0  # s; work that ends sooner shows no bar


def progress_bar(items: Sequence[int], label: str, unit: str, shown: bool) -> Iterator[int]:
    """Yield the items, and draw a bar on a terminal if `shown` and the work turns out long."""
    started, shown = time.monotonic(), shown and sys.stderr.isatty()
    for done, item in enumerate(items):
        # tqdm's own `delay` is newer than the version that Ubuntu 22.04 has.
        if shown and time.monotonic() - started > _QUIET:
            yield from tqdm(
                items[done:], label, len(items), False, initial=done, unit=unit, mininterval=0.5
            )
            return
        yield item
