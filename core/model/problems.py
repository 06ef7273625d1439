"""What a user can get wrong, and the means to report all of it at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from core.model import limits
from core.model.text import readable


class InputError(ValueError):
    """All that a user can get wrong. Each problem says where, what and how to mend it."""

    @property
    def problems(self) -> tuple[str, ...]:
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.args)


class Problems:
    """Collects errors and warnings, so that the first does not hide the rest."""

    def __init__(self) -> None:
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def error(self, where: str, what: str) -> None:
        self.errors.append(f"{where}: {what}" if where else what)
        if len(self.errors) >= limits.PROBLEMS:
            raise InputError(*self.errors, "There may be more. Mend these first.")

    def warn(self, where: str, what: str) -> None:
        self.warnings.append(f"{where}: {what}")

    @contextmanager
    def at(self, where: str = "") -> Iterator[None]:
        """Record an `InputError` from the block as found at `where`, and carry on after it."""
        try:
            yield
        except InputError as error:
            if len(self.errors) >= limits.PROBLEMS:
                raise
            for problem in error.problems:
                self.error(where, problem)

    def stop_if_any(self) -> None:
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors))


def quoted(text: object, most: int = 60) -> str:
    """A user's text inside a message, cut short if it is long."""
    shown = str(text)
    return f'"{shown}"' if len(shown) <= most else f'"{shown[:most]}…"'


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_key = {candidate.casefold()[:60]: candidate for candidate in known}
    matches = get_close_matches(name.casefold()[:60], by_key, n=1, cutoff=cutoff)
    return by_key[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """The mend for an unknown name: the nearest match, or else `otherwise` or the choices."""
    choices = list(known)
    if match := nearest(name, choices):
        return f"Did you mean {quoted(match)}?"
    more = ", …" if len(choices) > 20 else "."
    return otherwise or f"Choose from {', '.join(choices[:20])}{more}"


def within_limit(count: float, most: int, what: str, mend: str) -> None:
    if count > most:
        raise InputError(
            f"{readable(round(count) if count < 1e18 else count)} {what} are more than the limit of"
            f" {most:,}. {mend}"
        )
