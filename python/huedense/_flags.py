"""Turns settings into the program's flags. No shell sees them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from datetime import timedelta

# The job file's keys whose flags have other names.
FLAG_NAMES = {"vars": "set", "tables": "table"}
# The program's flags that take no value.
SWITCHES = {"quiet", "verbose"}
# The flags that take a list with commas between, where others are repeated.
COMMA_LISTS = {"colors"}


def flags(settings: Mapping[str, object]) -> list[str]:
    """Each is one word, so that no value can pass for a flag."""
    words = []
    for key, value in settings.items():
        flag = "--" + FLAG_NAMES.get(key, key).replace("_", "-")
        if value is None:
            continue
        if key in SWITCHES:
            if holds_many_values(value):
                raise wrong_type(key, value, "Give it True or False")
            if value:
                words.append(flag)
        elif isinstance(value, Mapping):
            for name, entry in value.items():
                if key in FLAG_NAMES and "=" in name:
                    raise ValueError(f"the name {name!r} in {key} holds an equals sign. Choose another")
                words.append(f"{flag}={name}={text(entry, f'{key}[{name!r}]')}")
        elif isinstance(value, list | tuple):
            if not value:
                # With no flag, the job file's own value would be used unnoticed.
                raise ValueError(f"{key} is an empty list. Give it a value, or leave it out")
            texts = [text(entry, key) for entry in value]
            words += [f"{flag}={entry}" for entry in ([",".join(texts)] if key in COMMA_LISTS else texts)]
        else:
            words.append(f"{flag}={text(value, key)}")
    return words


def text(value: object, setting: str) -> str:
    if value is None or holds_many_values(value):
        advice = "Give it one text, number, date or path"
        if is_table(value):
            advice += ". For a table in memory, use huedense.find"
        raise wrong_type(setting, value, advice)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, timedelta):
        return f"{value // timedelta(milliseconds=1)}ms"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return str(value)


def holds_many_values(value: object) -> bool:
    """The text of such a value would show its data. Any other value is taken for what its text says."""
    return not isinstance(value, str | os.PathLike) and (isinstance(value, Iterable) or is_table(value))


def is_table(value: object) -> bool:
    # The class is asked, since asking a lazy table for its columns can run its query.
    return any(hasattr(type(value), name) for name in ("__arrow_c_stream__", "__dataframe__", "columns"))


def wrong_type(setting: str, value: object, advice: str) -> TypeError:
    """It names only the value's type, as errors end up in logs and the value may hold customers' data."""
    kind = "None" if value is None else f"of type {type(value).__name__}"
    return TypeError(f"{setting} is {kind}. {advice}")
