"""Paths into a JSON value: `a.b`, `list[0].value`, or `list[code=8480-6].value` to pick an item by a key."""

import re
from itertools import pairwise
from typing import Any, NamedTuple

_KEY, _PICK = r"[^.\[\]]+", r"\[(?:([0-9]{1,2})|(\w+)=([^\]]+))\]"
PATH = re.compile(rf"{_KEY}(?:\.{_KEY}|{_PICK}){{0,19}}")
STEP = re.compile(rf"({_KEY})|{_PICK}")


class Match(NamedTuple):
    key: str
    text: str

    def fits(self, item: Any) -> bool:
        """A code is the same with or without the address of its system in front."""
        found = item.get(self.key) if isinstance(item, dict) else None
        return isinstance(found, str) and found.rsplit("/", 1)[-1] == self.text.rsplit("/", 1)[-1]


Step = str | int | Match


def is_path(text: Any) -> bool:
    return isinstance(text, str) and len(text) <= 200 and bool(PATH.fullmatch(text))


def find(value: Any, path: str) -> Any:
    """What is at the path, or None."""
    for step in _steps(path):
        value = _child(value, step)
    return value


def put(root: dict[str, Any], path: str, value: Any) -> None:
    """Set what is at the path, making whatever leads there. Raises ValueError if something is in the way."""
    steps = _steps(path)
    here: Any = root
    for step, following in pairwise(steps):
        if _child(here, step) is None:
            _set(here, step, {} if isinstance(following, str) else [])
        here = _child(here, step)
    _set(here, steps[-1], value)


def _steps(path: str) -> list[Step]:
    return [
        key or (int(index) if index else Match(name, text)) for key, index, name, text in STEP.findall(path)
    ]


def _position(step: Step) -> int | None:
    if isinstance(step, str):  # In a list, `list.0` is `list[0]`.
        return int(step) if re.fullmatch("[0-9]{1,2}", step) else None
    return step if isinstance(step, int) else None


def _child(parent: Any, step: Step) -> Any:
    if isinstance(parent, dict):
        return parent.get(step)
    if not isinstance(parent, list):
        return None
    if isinstance(step, Match):
        return next(filter(step.fits, parent), None)
    position = _position(step)
    return parent[position] if position is not None and position < len(parent) else None


def _set(parent: Any, step: Step, value: Any) -> None:
    if isinstance(parent, dict) and isinstance(step, str):
        parent[step] = value
        if value is None:
            del parent[step]
    elif isinstance(parent, list) and isinstance(step, Match) and value == {}:
        parent.append({step.key: step.text})
    elif isinstance(parent, list) and (position := _position(step)) is not None:
        parent.extend([None] * (position + 1 - len(parent)))
        parent[position] = value
    else:
        raise ValueError(step)
