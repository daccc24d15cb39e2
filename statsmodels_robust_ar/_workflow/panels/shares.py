"""
Data or an argument that is divided among the series of a panel, but not yet sliced.

Slicing and pickling a Series for each takes a fair part of the time of its fit. So a
task gets one block for all its series, from `only`, and slices that with `get`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..._typing import IntArray


class Shares(Protocol):
    """A value for each series."""

    def get(self, key: Any) -> Any:
        """That of one series, or None if it has none."""

    def only(self, keys: Sequence[Any]) -> "Shares":
        """The same, without what the other series have."""


@dataclass(frozen=True, eq=False)
class Common:
    """One value for all."""

    value: Any

    def get(self, key: Any) -> Any:
        """Return that value."""
        return self.value

    def only(self, keys: Sequence[Any]) -> Shares:
        """Return the whole."""
        return self


@dataclass(frozen=True, eq=False)
class Named:
    """The entries of a mapping, or the columns of a table that may lack some series."""

    values: Mapping[Any, Any] | pd.DataFrame

    def get(self, key: Any) -> Any:
        """Return an entry."""
        return self.values.get(key)

    def only(self, keys: Sequence[Any]) -> Shares:
        """Keep some entries."""
        return Named({key: self.get(key) for key in keys})


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns of wide data, at some positions; as arrays unless `labelled`."""

    frame: pd.DataFrame
    positions: Mapping[Any, int]
    labelled: bool

    def get(self, key: Any) -> Any:
        """Return a column."""
        return self.frame[key] if self.labelled else self.frame[key].to_numpy()

    def only(self, keys: Sequence[Any]) -> Shares:
        """Keep some columns."""
        frame = self.frame.take([self.positions[key] for key in keys], axis=1)
        return Columns(frame, {key: j for j, key in enumerate(keys)}, self.labelled)


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of long data, at some positions."""

    data: pd.Series | pd.DataFrame
    positions: Mapping[Any, IntArray | range]

    def get(self, key: Any) -> Any:
        """Return the rows of a series."""
        return self.data.iloc[self.positions[key]] if key in self.positions else None

    def only(self, keys: Sequence[Any]) -> Shares:
        """Keep the rows of some series, one below another."""
        kept = {key: self.positions[key] for key in keys if key in self.positions}
        positions, end = {}, 0
        for key, rows in kept.items():
            positions[key] = range(end, end := end + len(rows))
        rows = np.concatenate([np.zeros(0, np.intp), *kept.values()])
        return Rows(self.data.take(rows), positions)


@dataclass(frozen=True, eq=False)
class Parts:
    """For each series in `keys`: its data, and its own arguments of the model."""

    keys: Sequence[Any]
    data: Shares
    arguments: Mapping[str, Shares]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.keys)

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, key: Any) -> tuple[Any, dict[str, Any]]:
        own = {name: shares.get(key) for name, shares in self.arguments.items()}
        return self.data.get(key), own

    def only(self, keys: Sequence[Any]) -> "Parts":
        """Keep some series."""
        own = {name: shares.only(keys) for name, shares in self.arguments.items()}
        return Parts(keys, self.data.only(keys), own)
