"""One copy of each table that machines of a kind have alike.

A scan of many machines waits for memory more than it computes, and what they share stays in the cache.
"""

from typing import Any, TypeVar

_Table = TypeVar("_Table")
_TABLES: dict[str, Any] = {}


def shared(table: _Table) -> _Table:
    """Never change what this returns. It goes by `repr`, since `==` takes 0 for false."""
    found: _Table = _TABLES.setdefault(repr(table), table)
    return found
