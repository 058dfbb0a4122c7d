"""Define the settings of a merchant study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from windkeep import limits
from windkeep.settings.replicates import Replicated, check_replicates, with_replicates
from windkeep.settings.section import (
    Count,
    Distinct,
    Efficiency,
    Iterations,
    Name,
    NotNegative,
    Number,
    PaperName,
    Paths,
    Positive,
    Section,
    Seed,
    Share,
    Size,
    Whole,
    in_natural_order,
)
from windkeep.settings.training import AdpSettings


class Shock(Section):
    reach: NotNegative
    """The largest move either way."""
    sd: Positive | None = None
    """Moves follow a normal density of this spread, cut off at `reach`. By default, uniform."""


class Curve(Section):
    shape: Literal["sinusoidal", "step", "fluctuating"] = "sinusoidal"
    """The series is `mean` less `amplitude` times a sine, its sign, or a sum of random sines."""
    mean: Number
    """The centre of the wave."""
    amplitude: Number = 0.0
    """Zero gives a constant."""
    cycles: Positive = 1.0
    """Waves over the horizon. The random sines have up to this many."""
    whole: bool = False
    """Round down to whole numbers."""
    noise: Shock | None = None
    """Whole numbers, drawn anew and added in every period."""
    low: Number = 0.0
    """The series is clipped at this lowest value."""
    high: Number | None = None
    """The series is clipped at this highest value."""


class Jumps(Shock):
    chance: Share
    """The probability of a jump in one period, on top of the usual move."""


class Walk(Section):
    start: Number
    """The level in the first period."""
    low: NotNegative
    """The walk is clipped here."""
    high: Positive
    """And here."""
    spacing: Positive = 1.0
    """Levels and moves are multiples of this."""
    move: Shock
    jumps: Jumps | None = None

    @model_validator(mode="after")
    def _starts_in_range(self) -> Self:
        if not self.low <= self.start <= self.high:
            raise ValueError("start must lie between low and high")
        return self


class Gusts(Section):
    typical_mwh: Size
    """Energy is this times the sixth power of an AR(1) whose mean is 1."""
    persistence: Annotated[Number, Field(ge=0, lt=1)]
    """Its coefficient."""
    noise_sd: NotNegative
    """The spread of its innovations."""


class Reversion(Section):
    mean: Number
    """The level to which the series returns."""
    reversion: Efficiency
    """The share of the distance to it that closes in a period."""
    noise_sd: NotNegative
    """The spread of each period's normal noise."""
    jump_chance: Share = 0.0
    """The probability of a further normal jump."""
    jump_sd: NotNegative = 0.0
    """Its spread."""


class Series(Section):
    curve: Curve | None = None
    walk: Walk | None = None
    gusts: Gusts | None = None
    reverting: Reversion | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = [name for name, part in self if part is not None]
        if len(given) != 1:
            raise ValueError("give one of curve, walk, gusts and reverting")
        return self

    @property
    def is_certain(self) -> bool:
        return self.curve is not None and self.curve.noise is None


class Device(Section):
    capacity_mwh: Size
    """The most that it can hold. It starts empty."""
    rate_mwh: Size
    """The limit on charging and on discharging, per period."""
    round_trip: Efficiency = 1.0
    """The loss is shared equally between charging and discharging."""


class MerchantTraining(Section):
    iterations: Iterations
    """Each follows one sampled path."""
    wind_points: Count = 1
    """The value functions are indexed by this many levels of wind."""
    price_points: Count = 1
    """They are also indexed by this many prices."""
    interpolate: bool = True
    """Interpolate between those points. The paper takes the nearest."""
    bptt: AdpSettings = AdpSettings()
    avi: AdpSettings = AdpSettings()
    validation_paths: Count = 256
    """Policies are tested on this many fixed paths as they train."""


class MerchantProblem(Section):
    periods: Annotated[Whole, Field(ge=2, le=limits.STEPS)]
    """The number of decisions."""
    devices: Annotated[list[Device], Field(min_length=1)]
    wind: Series
    price: Series
    demand: Curve = Curve(mean=0)

    @property
    def is_certain(self) -> bool:
        return self.wind.is_certain and self.price.is_certain and self.demand.noise is None

    @property
    def lattice_mwh(self) -> float:
        """Return the step that divides all energies for backward induction, or zero if none."""
        device, walk = self.devices[0], self.wind.walk
        if len(self.devices) > 1 or device.round_trip < 1:
            return 0.0
        if not walk or not (self.price.curve or self.price.walk):
            return 0.0
        sizes = [device.capacity_mwh, device.rate_mwh, walk.low, walk.spacing]
        sizes += [self.demand.low, self.demand.high or 0]
        fitting = [step for step in (1.0, 0.5) if all(size % step == 0 for size in sizes)]
        is_whole_constant = self.demand.amplitude == 0 and self.demand.mean % 1 == 0
        is_whole = self.demand.whole or is_whole_constant
        return fitting[0] if fitting and is_whole else 0.0


class MerchantCase(Replicated, MerchantProblem):
    training: MerchantTraining
    policies: Distinct[Literal["exact", "bptt", "avi"]] = ["exact", "bptt", "avi"]
    """`exact` is one LP if nothing is random, and otherwise backward induction."""
    seed: Seed | None = None
    """By default, the study's."""

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        if (
            self.wind.reverting
            or (self.wind.curve and self.wind.curve.low < 0)
            or self.demand.low < 0
        ):
            raise ValueError("wind and demand must not be able to fall below zero")
        if "exact" in self.policies and not self.is_certain and not self.lattice_mwh:
            raise ValueError(
                "the policy `exact` needs certain series, or one lossless device whose capacity, "
                "rate and wind walk are multiples of 0.5 MWh, and a demand that is `whole`"
            )
        return self


class MerchantStudy(Section):
    kind: Literal["merchant"]
    """A price-taker with wind, demand and storage, and no network."""
    title: str | None = None
    """The report's title. By default, the file's name."""
    paper: PaperName | None = None
    """The [paper](#papers) whose tables and claims the report holds, as far as the cases allow."""
    seed: Seed = 1
    """Training, validation and test paths come from separate streams of it."""
    test_paths: Paths = 256
    """For each case in which anything is random."""
    cases: Annotated[dict[Name, MerchantCase], Field(min_length=1)]
    """The problems, by name."""

    def seed_of(self, case: str) -> int:
        own = self.cases[case].seed
        return self.seed if own is None else own

    @field_validator("cases", mode="before")
    @classmethod
    def _with_replicates(cls, cases: Any) -> Any:
        return with_replicates(cases) if isinstance(cases, dict) else cases

    @field_validator("cases")
    @classmethod
    def _in_order(cls, cases: dict) -> dict:
        check_replicates(cases)
        return in_natural_order(cases)
