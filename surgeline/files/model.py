"""Opens and saves models and results."""

import re
import warnings
from typing import Any

from ..errors import Error, warn
from ..graph.diagram import Diagram
from .model_reading import read_model
from .model_writing import write_model
from .text import PathLike, as_path, read_text, write_atomically
from .toml_reading import MOST_BYTES


def load(path: PathLike, *, encoding: str | None = None) -> Any:
    """The `Diagram` in a model file. No code is run.

    `encoding` names a code page, where the file is neither Unicode nor Windows-1252.
    """
    file = as_path(path)
    text = read_text(file, MOST_BYTES, encoding)
    if encoding is None and (garbled := re.search("[À-ÿ]{3,20}", text)):
        warn(f"{file} holds '{garbled[0]}', which looks like text in another code page. Save it as UTF-8.")
    return read_model(text, file)


def save(model: Any, path: PathLike) -> None:
    """Write a diagram as a model file, which names the files of its maps and profiles by relative path."""
    file = as_path(path)
    diagram = getattr(model, "diagram", model)
    if not isinstance(diagram, Diagram):
        raise Error(f"sl.save takes a diagram or a result, then a path. It was given {model!r:.60}.")
    try:
        text = write_model(diagram, file.parent)
        data = text.encode("utf-8", "replace")
        if len(data) > MOST_BYTES:
            raise Error(f"it is past the limit of {MOST_BYTES / 1e6:g} MB. Keep long profiles in CSV files.")
        with warnings.catch_warnings(action="ignore"):
            read_model(text, file)  # never write what cannot be opened
    except Error as problem:
        raise Error(f"The diagram '{diagram.name}' cannot be saved: {problem}") from None
    with write_atomically(file) as temporary:
        temporary.write_bytes(data)
