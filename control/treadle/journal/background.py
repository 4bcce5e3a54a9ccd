"""For threads whose work can wait until the scan's thread pauses."""

import os
import sys
from contextlib import suppress


def keep_in_background() -> None:
    """The calling thread keeps its share of the core, but no longer takes the core as soon as it wakes."""
    if sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_OTHER:
        with suppress(OSError):  # a container may forbid it
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
