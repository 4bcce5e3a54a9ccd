"""Text for people that remembers how it was made, so that a reader elsewhere can say it in another language.

A `Message` is its English text, and goes wherever a `str` does. Joining or formatting one loses what it
remembers, so put it in another `msg`.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

GAP = re.compile(r"\{\{|\}\}|\{([\w.]+)\}")
_PLAIN = frozenset((str, int, float, bool, type(None)))


class Message(str):
    id: str  # the English template, which is its key in a catalogue
    args: Mapping[str, Any]

    def __new__(cls, text: str, id: str = "", args: Mapping[str, Any] | None = None) -> Self:
        message = super().__new__(cls, text)
        message.id, message.args = id, args or {}
        return message

    def __str__(self) -> str:
        return self  # so that it comes through `str(error)`


def msg(template: str, /, **args: object) -> str:
    """Marks a text for translation. Each `{gap}` takes a number, a text, or a list of them."""
    return Message(fill(template, args, _english), template, args) if args else template


def listed(texts: Iterable[str]) -> str:
    """Joined with commas."""
    items = list(texts)
    return items[0] if len(items) == 1 else msg("{items}", items=items)


def fill(template: str, args: Mapping[str, Any], show: Callable[[Any], str]) -> str:
    def piece(gap: re.Match[str]) -> str:
        if gap[1] is None:
            return gap[0][0]
        return show(args[gap[1]]) if gap[1] in args else gap[0]

    return GAP.sub(piece, template)


def with_messages(payload: dict[str, Any]) -> dict[str, Any]:
    """Adds the key `messages`, if any text in the payload was made with arguments: how, by that text."""
    found: dict[str, Any] = {}
    _gather(payload, found)
    return payload | {"messages": found} if found else payload


def as_data(value: object) -> Any:
    """As JSON can hold it. A message is its `id` and `args`."""
    if isinstance(value, Message):
        return {"id": value.id, "args": {name: as_data(each) for name, each in value.args.items()}}
    if isinstance(value, (list, tuple)):
        return list(map(as_data, value))
    is_finite_number = isinstance(value, (int, float)) and value - value == 0
    return value if is_finite_number else _english(value)


def from_data(data: Any) -> Any:
    """Undoes `as_data`."""
    if isinstance(data, dict):
        return msg(data["id"], **{name: from_data(each) for name, each in data["args"].items()})
    return list(map(from_data, data)) if isinstance(data, list) else data


def _english(value: object) -> str:
    if isinstance(value, (list, tuple)):
        return ", ".join(map(_english, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _gather(value: object, found: dict[str, Any]) -> None:
    if isinstance(value, Message):
        found[value] = as_data(value)
    elif isinstance(value, (dict, list, tuple)):
        for each in (*value, *value.values()) if isinstance(value, dict) else value:
            if type(each) not in _PLAIN:
                _gather(each, found)
