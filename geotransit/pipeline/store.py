"""Save our frozen data as a zip of NumPy arrays and JSON. Loading it runs no code."""

import dataclasses
import io
import json
import sys
from typing import Any

import numpy as np
import shapely

from geotransit.model import Array


def dumps(value: Any) -> bytes:
    """Serialise dataclasses, named tuples, tuples, dicts, arrays, shapes and scalars."""
    arrays: dict[str, Any] = {}
    tree = json.dumps(_encode(value, arrays))
    buffer = io.BytesIO()
    np.savez(buffer, tree=np.frombuffer(tree.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def loads(data: bytes) -> Any:
    """Undo `dumps`. The zip's checksums reveal any damage."""
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        return _decode(json.loads(arrays["tree"].tobytes()), arrays)


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, shapely.Geometry):
        return {"shape": shapely.to_wkb(value, hex=True)}
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return {"shapes": shapely.to_wkb(value, hex=True).tolist()}
        arrays[name := f"a{len(arrays)}"] = value
        return {"array": name}
    names = (
        [f.name for f in dataclasses.fields(value)]
        if dataclasses.is_dataclass(value)
        else getattr(value, "_fields", None)
    )
    if names is not None:
        fields = [_encode(getattr(value, name), arrays) for name in names]
        return {"module": type(value).__module__, "class": type(value).__name__, "fields": fields}
    if isinstance(value, dict):
        return {"items": _encode([*value.items()], arrays)}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(tree: Any, arrays: Any) -> Any:
    match tree:
        case list():
            return tuple(_decode(item, arrays) for item in tree)
        case {"shape": text}:
            return shapely.from_wkb(text)
        case {"shapes": texts}:
            return shapely.from_wkb(np.array(texts, object))
        case {"items": items}:
            return dict(_decode(items, arrays))
        case {"array": name}:
            return arrays[name]
        case {"module": module, "class": name, "fields": fields}:
            kind: Any = getattr(sys.modules[module], name)
            is_data = dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")
            if not (is_data and kind.__module__.startswith("geotransit.")):
                raise ValueError(f"{name} is not one of our data types")
            return kind(*_decode(fields, arrays))
        case _:
            return tree
