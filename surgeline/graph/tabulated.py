"""How answers show themselves."""

from __future__ import annotations

from typing import Any


class Tabulated:
    """Prints as its `table()`, and shows that in a notebook. A dataclass needs `repr=False` to keep this."""

    def table(self) -> Any:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self.table().text())

    def _repr_html_(self) -> str:
        return str(self.table().html())
