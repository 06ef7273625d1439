"""The distributions of uncertain parameters, and the forms in which a model writes them.

Saved links depend on how each `draw` uses its stream: that must never change.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import RandomState
from scipy import special

from core.model.functions import Array, Value
from core.model.problems import InputError
from core.model.text import listed, readable

Z_975 = 1.959963984540054


class Distribution(Protocol):
    @property
    def mean(self) -> float: ...

    def quantile(self, q: Value) -> Value: ...

    def draw(self, stream: RandomState, n: int) -> Array: ...


@dataclass(frozen=True)
class Beta:
    alpha: float
    beta: float

    @property
    def mean(self) -> float:
        return self.alpha / (self.alpha + self.beta)

    def quantile(self, q: Value) -> Value:
        return special.betaincinv(self.alpha, self.beta, q)

    def draw(self, stream: RandomState, n: int) -> Array:
        return stream.beta(self.alpha, self.beta, n)


@dataclass(frozen=True)
class Gamma:
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    def quantile(self, q: Value) -> Value:
        return special.gammaincinv(self.shape, q) * self.scale

    def draw(self, stream: RandomState, n: int) -> Array:
        return stream.gamma(self.shape, self.scale, n)


@dataclass(frozen=True)
class Normal:
    """With `log`, the lognormal whose logarithm this is."""

    mu: float
    sd: float
    log: bool = False

    @property
    def mean(self) -> float:
        return math.exp(self.mu + self.sd**2 / 2) if self.log else self.mu

    def from_standard(self, z: Value) -> Value:
        x = self.mu + self.sd * z
        return np.exp(x) if self.log else x

    def quantile(self, q: Value) -> Value:
        return self.from_standard(special.ndtri(q))

    def draw(self, stream: RandomState, n: int) -> Array:
        return np.asarray(self.from_standard(stream.standard_normal(n)))


class _ByInversion:
    def quantile(self, q: Value) -> Value:
        raise NotImplementedError

    def draw(self, stream: RandomState, n: int) -> Array:
        return np.asarray(self.quantile(stream.random_sample(n)))


@dataclass(frozen=True)
class TruncatedNormal(_ByInversion):
    mu: float
    sd: float
    lower: float
    upper: float

    @property
    def _standard(self) -> tuple[float, float, float]:
        """A sign and two bounds, mirrored into the lower tail, where the CDF keeps its digits."""
        a, b = (self.lower - self.mu) / self.sd, (self.upper - self.mu) / self.sd
        return (-1.0, -a, -b) if a > 0 else (1.0, a, b)

    @property
    def mass(self) -> float:
        _, a, b = self._standard
        return abs(float(special.ndtr(b) - special.ndtr(a)))

    @property
    def mean(self) -> float:
        _, a, b = self._standard
        if abs(b - a) < 1e-4:  # nearly flat, where the usual form cancels to noise
            middle, width = (self.lower + self.upper) / 2, self.upper - self.lower
            return middle - (middle - self.mu) * (width / self.sd) ** 2 / 12
        density = (math.exp(-a * a / 2) - math.exp(-b * b / 2)) / math.sqrt(2 * math.pi)
        return self.mu + self.sd * density / self.mass

    def quantile(self, q: Value) -> Value:
        sign, a, b = self._standard
        start, end = special.ndtr(a), special.ndtr(b)
        x = self.mu + sign * self.sd * special.ndtri(start + q * (end - start))
        return np.clip(x, self.lower, self.upper)  # against rounding alone


@dataclass(frozen=True)
class Uniform(_ByInversion):
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    def quantile(self, q: Value) -> Value:
        return self.low + q * (self.high - self.low)


@dataclass(frozen=True)
class Triangular(_ByInversion):
    low: float
    mode: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def quantile(self, q: Value) -> Value:
        width, left = self.high - self.low, self.mode - self.low
        rising = self.low + np.sqrt(q * width * left)
        falling = self.high - np.sqrt((1 - q) * width * (self.high - self.mode))
        return np.where(q * width < left, rising, falling)


@dataclass(frozen=True)
class Dirichlet:
    """One member of a group that sums to `total`. Its draws are gammas, for the group to share."""

    count: float
    total: float = 1.0
    group: str = ""
    others: float = 0.0  # the sum of the other members' counts

    @property
    def mean(self) -> float:
        return self.total * self.count / (self.count + self.others) if self.count else 0.0

    def quantile(self, q: Value) -> Value:
        if not (self.count and self.others):
            return np.full(np.shape(q), self.mean)
        return self.total * Beta(self.count, self.others).quantile(q)

    def draw(self, stream: RandomState, n: int) -> Array:
        return stream.standard_gamma(self.count, n)


@dataclass(frozen=True, eq=False)
class Draws:
    """The user's own draws, in their order, so that the rows of a table stay together."""

    values: Array

    @property
    def mean(self) -> float:
        return float((self.values / len(self.values)).sum())  # in this order it cannot overflow

    def quantile(self, q: Value) -> Value:
        return np.quantile(self.values, q)

    def draw(self, stream: RandomState, n: int) -> Array:
        return self.values[:n]


def _need(holds: bool, mend: str) -> None:
    if not holds:
        raise InputError(f"this distribution is impossible: {mend}.")


def _positive(**arguments: float) -> None:
    for name, value in arguments.items():
        _need(value > 0, f"{name} is {readable(value)}, and must be above 0")


def _beta(alpha: float, beta: float) -> Distribution:
    _positive(alpha=alpha, beta=beta)
    _need(math.isfinite(alpha + beta), "alpha and beta are too large, so check their scale")
    return Beta(alpha, beta)


def _beta_by_moments(mean: float, se: float) -> Distribution | float:
    _need(0 <= mean <= 1, f"the mean is {readable(mean)}, and must be between 0 and 1")
    if se == 0:
        return mean
    size = mean * (1 - mean) / se**2 - 1
    most = readable(math.sqrt(mean * (1 - mean)), 4)
    _need(size > 1e-12, f"with a mean of {readable(mean)}, the SE must be under {most}")
    return Beta(mean * size, (1 - mean) * size)


def _gamma(shape: float, scale: float) -> Distribution:
    _positive(shape=shape, scale=scale)
    return Gamma(shape, scale)


def _gamma_by_rate(shape: float, rate: float) -> Distribution:
    _positive(rate=rate)
    return _gamma(shape, 1 / rate)


def _gamma_by_moments(mean: float, se: float) -> Distribution | float:
    if se == 0 and mean >= 0:
        return mean
    _positive(mean=mean)
    return _gamma((mean / se) ** 2, se**2 / mean)


def _lognormal(meanlog: float, sdlog: float) -> Distribution | float:
    return Normal(meanlog, sdlog, log=True) if sdlog else math.exp(meanlog)


def _lognormal_by_moments(mean: float, se: float) -> Distribution | float:
    _positive(mean=mean)
    variance = math.log1p((se / mean) ** 2)
    return _lognormal(math.log(mean) - variance / 2, math.sqrt(variance)) if se else mean


def _lognormal_by_interval(median: float, low: float, high: float) -> Distribution | float:
    _need(0 < low <= median <= high, "low, median and high must be above 0 and in that order")
    sdlog = math.log(high / low) / (2 * Z_975)
    return _lognormal(math.log(median), sdlog) if sdlog else median


def _normal(mean: float, se: float) -> Distribution | float:
    return Normal(mean, se) if se else mean


def _truncnormal(
    mean: float, se: float, lower: float = -math.inf, upper: float = math.inf
) -> Distribution | float:
    _need(lower <= upper, "lower must not be above upper")
    if lower == upper:
        return lower
    if se == 0:
        _need(lower <= mean <= upper, "with an SD of 0, the mean must lie between the bounds")
        return mean
    distribution = TruncatedNormal(mean, se, lower, upper)
    _need(distribution.mass > 1e-200, "the bounds leave none of it, so move them nearer the mean")
    _need(upper - lower > 1e-11 * se, "the SD dwarfs the range, so use uniform()")
    return distribution


def _uniform(low: float, high: float) -> Distribution | float:
    _need(low <= high, "low must not be above high")
    return Uniform(low, high) if low < high else low


def _triangular(low: float, mode: float, high: float) -> Distribution | float:
    _need(low <= mode <= high, "low, mode and high must be in that order")
    return Triangular(low, mode, high) if low < high else low


def _dirichlet(count: float, total: float = 1.0) -> Distribution:
    _need(count >= 0, f"the count is {readable(count)}, and must be 0 or more")
    _need(0 <= total <= 1, f"the group's total is {readable(total)}, and must be from 0 to 1")
    return Dirichlet(count, total)


@dataclass(frozen=True)
class Form:
    make: Callable[..., Distribution | float]
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    by_position: bool = False  # only where R, Excel and NumPy agree on the order


FAMILIES: dict[str, tuple[Form, ...]] = {
    "beta": (
        Form(_beta, ("alpha", "beta"), by_position=True),
        Form(_beta_by_moments, ("mean", "se")),
    ),
    "gamma": (
        Form(_gamma, ("shape", "scale")),
        Form(_gamma_by_rate, ("shape", "rate")),
        Form(_gamma_by_moments, ("mean", "se")),
    ),
    "lognormal": (
        Form(_lognormal, ("meanlog", "sdlog")),
        Form(_lognormal_by_moments, ("mean", "se")),
        Form(_lognormal_by_interval, ("median", "low", "high")),
    ),
    "normal": (Form(_normal, ("mean", "se"), by_position=True),),
    "truncnormal": (Form(_truncnormal, ("mean", "se"), ("lower", "upper")),),
    "uniform": (Form(_uniform, ("low", "high"), by_position=True),),
    "triangular": (Form(_triangular, ("low", "mode", "high"), by_position=True),),
    "dirichlet": (Form(_dirichlet, ("count",), ("total",), by_position=True),),
}


def spelled(family: str) -> list[str]:
    """Each form of a family, as a model would write it."""
    first = ["group"] if family == "dirichlet" else []
    return [
        f"{family}({', '.join(first + [f'{name}=' for name in form.required + form.optional])})"
        for form in FAMILIES[family]
    ]


def _match(family: str, given: Sequence[str | None]) -> tuple[Form, list[str]]:
    for form in FAMILIES[family]:
        order = form.required if form.by_position else ()
        names = [
            "se" if name == "sd" else name or (order[i] if i < len(order) else "")
            for i, name in enumerate(given)
        ]
        allowed = {*form.required, *form.optional}
        if len(set(names)) == len(names) and set(form.required) <= set(names) <= allowed:
            return form, names
    unnamed = None in given and not FAMILIES[family][0].by_position
    why = (
        "needs its arguments named, as programs differ on the order"
        if unnamed
        else ("does not take these arguments")
    )
    raise InputError(f"{family} {why}. Write {listed(spelled(family), 'or')}.")


def argument_names(family: str, given: Sequence[str | None]) -> list[str]:
    """The name of each argument, where `given` has None for one passed by position."""
    return _match(family, given)[1]


def make(family: str, arguments: dict[str, float]) -> Distribution | float:
    """The distribution, or the fixed value where it has no spread."""
    for spread in ("se", "sdlog"):
        _need(arguments.get(spread, 0) >= 0, "its spread must be 0 or more")
    try:
        made = _match(family, list(arguments))[0].make(**arguments)
        sound = math.isfinite(made if isinstance(made, int | float) else made.mean)
    except (OverflowError, ZeroDivisionError):
        sound = False
    _need(sound, "its arguments are too large or too small to compute with, so check their scale")
    return made
