"""Check the types of the arguments for mapping, as the command line's parser does for a command."""

import os
from collections.abc import Iterable
from numbers import Real
from operator import index as as_integer
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from mapper.core.errors import ArgumentError
from mapper.core.options import FLAGS, UNSET, Options
from mapper.index.stored import StoredIndex
from mapper.library.indexes import BidirectionalIndex, FMIndex
from mapper.pipeline.lanes import Files

TYPES = get_type_hints(Options)
NAMES = {bool: "True or False", int: "a whole number", float: "a number", str: "text"}


def checked_options(function: str, keywords: dict[str, Any]) -> Options:
    if unknown := sorted(keywords.keys() - FLAGS.keys()):
        raise ArgumentError(f"{function}() got an unexpected keyword argument {unknown[0]!r}")
    values = {}
    for name, value in keywords.items():
        if FLAGS[name].repeats and isinstance(value, str | os.PathLike):
            value = [value]
        values[name] = value if value is UNSET else converted(name, value, TYPES[name])
    return Options.given(**values)


def converted(name: str, value: Any, kind: Any) -> Any:
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    if get_origin(kind) is tuple:
        return converted_items(name, value, get_args(kind))
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if kind is bool and isinstance(value, int | np.bool_):
        return bool(value)
    if kind in (int, float) and isinstance(value, int | np.integer):
        return as_integer(value)
    if kind is float and isinstance(value, Real):
        return float(value)
    if kind is str and isinstance(value, str) and "\0" not in value:
        return value
    raise ArgumentError(f"{name}: give {NAMES[kind]}, not {value!r:.60}")


def converted_items(name: str, value: object, kinds: tuple[Any, ...]) -> tuple[Any, ...]:
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else None
    is_open = kinds[-1] is ...
    if items is None or not (is_open or len(items) == len(kinds)):
        raise ArgumentError(f"{name}: give a list{'' if is_open else f' of {len(kinds)}'}, not {value!r:.60}")
    return tuple(converted(name, item, kinds[0]) for item in items)


def checked_files(name: str, files: Any) -> Files:
    paths = files if isinstance(files, list | tuple) else [files]
    if not all(isinstance(path, str | os.PathLike) and isinstance(os.fspath(path), str) for path in paths):
        raise ArgumentError(f"{name}: give a path, or a list of them for lanes, not {files!r:.60}")
    return paths if isinstance(files, list | tuple) else paths[0]


def checked_index(index: object) -> StoredIndex:
    if isinstance(index, FMIndex):
        return index._stored
    if not isinstance(index, str | os.PathLike):
        raise ArgumentError(f"index: give a BidirectionalIndex or its path, not {index!r:.60}")
    return BidirectionalIndex.open(converted("index", index, str))._stored
