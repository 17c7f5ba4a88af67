"""What a caller can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lvbook.desk.carry.exercise import VOL_POINT
from lvbook.desk.reader.exchanges import EXCHANGES
from lvbook.support.arrays import finite, positive
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError

UNITS_IN_A_YEAR = {"days": DAYS_IN_A_YEAR, "weeks": DAYS_IN_A_YEAR / 7, "months": 12.0, "years": 1.0}
CHOICES = {
    "kind": ("call", "put"),
    "maturity_unit": tuple(UNITS_IN_A_YEAR),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "vol_unit": ("percent", "fraction"),
    "strike_unit": ("money", "fraction", "percent"),
    "values": ("price", "vol"),
    "exercise": ("european", "american"),
    "underlying": ("spot", "future"),
    "exchange": tuple(EXCHANGES),
    "premium_unit": ("money", "coin", "vol"),
}
HIGHEST_RATE = 1.0
# Arguments that cannot go together, and what the first of them already fixes.
RIVALS = (
    ("curves", ("rate", "dividend", "discount_rate"), "the rate and the yield"),
    ("rate", ("discount_rate",), "the discounting"),
    ("dividends", ("dividend",), "what the asset pays"),
)


@dataclass(frozen=True)
class Hints:
    """The arguments of `read_quotes`, checked, and the notes that reading adds to."""

    spot: float | None = None
    rate: float | None = None
    dividend: float | None = None
    date: Any = None
    kind: str | None = None
    curves: Any = None
    columns: Mapping[str, str | int] = field(default_factory=dict)
    maturity_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    vol_unit: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    exercise: str | None = None
    dividends: Any = None
    discount_rate: float | None = None
    expiry: Any = None
    exchange: str | None = None
    premium_unit: str | None = None
    warnings: list[str] = field(default_factory=list)
    guesses: dict[str, float] = field(default_factory=dict)
    taken: dict[str, str] = field(default_factory=dict)
    underlying: str | None = None
    presumed: str | None = None
    encoding: str | None = None
    strike_unit: str | None = None
    values: str | None = None
    asset: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and not (isinstance(value, str) and value in choices):
                raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
        if not isinstance(self.columns, Mapping):
            raise InputError(f"columns must be a dictionary such as {{'strike': 'Level'}}, not {self.columns!r}.")
        if self.spot is not None:
            positive("spot", finite("spot", self.spot))
        for name in ("rate", "dividend", "discount_rate"):
            if (value := getattr(self, name)) is not None and abs(finite(name, value)) >= HIGHEST_RATE:
                raise InputError(
                    f"A {name.replace('_', ' ')} of {value:g} means {value:.0%} a year. "
                    f"For {value:g}%, give {_flag(name)} {value / 100:g}."
                )
        for name, rivals, fixed in RIVALS:
            if getattr(self, name) is not None and (given := [one for one in rivals if getattr(self, one) is not None]):
                raise InputError(f"{_flag(name)} already fixes {fixed}. Give it or {_flag(given[0])}, not both.")
        if self.underlying == "future" and (self.dividend is not None or self.dividends is not None):
            raise InputError("A future pays no dividend. Leave out the dividends, or --underlying future.")
        if self.dividend is not None and self.rate is None:
            raise InputError("--dividend needs --rate. Give both, or neither to use put-call parity.")

    def note(self, sentence: str) -> None:
        """Record how something was interpreted."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Record something that needs the user's attention."""
        self.note(sentence)
        self.warnings.append(sentence)

    def guess(self, sentence: str, days: float) -> None:
        """Record a guess at a time that nothing supports, and that may be out by `days`."""
        self.guesses[sentence] = days
        self.note(sentence)

    def weigh_guesses(self, maturity: float, vol: float) -> None:
        """Refuse a guess that could move `vol`, the volatility at the front `maturity`, by a point.

        A price fixes σ²T, so an error δ in the maturity moves σ by about σδ / 2T.
        """
        for sentence, days in self.guesses.items():
            if vol * days / DAYS_IN_A_YEAR / (2 * maturity) >= VOL_POINT:
                raise InputError(f"This guess could move the front volatility by a point or more: {sentence}")

    def on_trial(self) -> "Hints":
        """The same arguments, for a reading whose notes are not to be kept."""
        return replace(self, notes=[], warnings=[], guesses={}, taken={})


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
