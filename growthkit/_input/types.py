"""The types and decorators that every folder uses."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, dataclass_transform

import numpy as np
import numpy.typing as npt

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = "matplotlib.axes.Axes"  # which is slow to import

Array = npt.NDArray[Any]
Seed = int | np.random.Generator | None
Fixed = Mapping[str, float] | None  # the values at which a user holds some parameters
Options = Mapping[str, Any]  # the keywords of a call
Range = tuple[float, float]  # the least and the greatest
Moments = tuple[Array, Array]  # the mean of each length, and its spread
Fields = dict[str, Any]  # some of what a result is made from
T = TypeVar("T")
P = ParamSpec("P")


@dataclass_transform(frozen_default=True)
def immutable(cls: type[T]) -> type[T]:
    """A frozen dataclass that is equal only to itself, since arrays have no single truth."""
    return dataclass(frozen=True, eq=False, repr=False)(cls)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence numpy's warnings in a function that looks out for NaN and infinity itself."""
    with np.errstate(all="ignore"):
        yield
