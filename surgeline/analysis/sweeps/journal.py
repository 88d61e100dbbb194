"""The folder in which a sweep keeps its finished cases.

`sweep.json` says which sweep they belong to. Each process appends to a `cases-*.jsonl` of its own, one line
to a case, so that a kill can spoil no more than the line being written.
"""

from __future__ import annotations

import contextlib
import json
import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ... import __version__
from ...errors import Error
from .worker import Done

FORMAT = 1

_DIFFERENCES = {
    "model": "the model has changed",
    "cases": "the cases have changed",
    "work": "the measure, or how each case is run, has changed",
    "surgeline": "another version of Surgeline began it",
}


@dataclass(frozen=True)
class Journal:
    folder: Path
    token: str = field(default_factory=lambda: uuid.uuid4().hex[:8])

    @classmethod
    def open(cls, folder: Any, identity: dict[str, str]) -> Journal:
        """`identity` holds fingerprints of the "model", the "cases" and the "work"."""
        if not isinstance(folder, str | os.PathLike):
            raise Error(f"folder must be a path, not {folder!r:.60}.")
        journal = cls(Path(folder).expanduser().absolute())
        header, wanted = journal.folder / "sweep.json", {"surgeline": __version__} | identity
        with journal._blamed():
            journal.folder.mkdir(parents=True, exist_ok=True)
            if any(next(_lines(path), None) for path in journal._files()):
                journal._compare(header, wanted)
            else:  # nothing would be lost
                header.write_text(json.dumps({"format": FORMAT} | wanted, indent=1) + "\n", encoding="ascii")
        return journal

    def finished(self, count: int) -> Iterator[Done]:
        with self._blamed():
            for path in self._files():
                yield from (done for done in _lines(path) if 0 <= done.case < count)

    def add(self, done: Done) -> None:
        line = json.dumps(
            {"case": done.case, "values": done.value, "error": done.error, "warnings": done.warnings}
        )
        with self._blamed(), open(self.folder / f"cases-{self.token}-{os.getpid()}.jsonl", "ab") as file:
            file.write(line.encode("ascii") + b"\n")

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob("cases-*.jsonl"))

    def _compare(self, header: Path, wanted: dict[str, str]) -> None:
        remedy = "Give another folder, or delete this one to start afresh."
        try:
            found = json.loads(header.read_bytes())
            version = found["format"]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise Error(f"{header} is missing or damaged, so its cases cannot be trusted. {remedy}") from None
        if version != FORMAT:
            raise Error(f"{header} has format {version!r:.20}, and this Surgeline reads {FORMAT}. {remedy}")
        for key, difference in _DIFFERENCES.items():
            if found.get(key) != wanted[key]:
                raise Error(f"The sweep in {self.folder} cannot be resumed: {difference}. {remedy}")

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except OSError as problem:
            cause = "it is a file" if self.folder.is_file() else str(problem.strerror).lower()
            raise Error(f"{self.folder} cannot keep the sweep's cases: {cause}.") from None


def _lines(path: Path) -> Iterator[Done]:
    """The whole lines. The case of one that is cut short is simply run again."""
    with path.open("rb") as file:
        for line in file:
            try:
                row = json.loads(line)
                values, doubts = dict(row["values"] or {}), tuple(map(str, row["warnings"]))
                done = Done(int(row["case"]), values, str(row["error"]), doubts)
            except (ValueError, KeyError, TypeError, OverflowError):
                continue
            yield done
