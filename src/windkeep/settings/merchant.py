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
    """The largest move in either direction."""
    sd: Positive | None = None
    """The standard deviation of normally distributed moves, which are truncated at `reach`. By
    default, moves are uniform."""


class Curve(Section):
    shape: Literal["sinusoidal", "step", "fluctuating"] = "sinusoidal"
    """The series is `mean` minus `amplitude` times a wave. The wave is a sine (`sinusoidal`), the
    sign of a sine (`step`) or a sum of random sines (`fluctuating`)."""
    mean: Number
    """The centre of the wave."""
    amplitude: Number = 0.0
    """The amplitude of the wave. Zero gives a constant series."""
    cycles: Positive = 1.0
    """The number of cycles over the horizon. The random sines have at most this many."""
    whole: bool = False
    """Round down to whole numbers."""
    noise: Shock | None = None
    """Integer noise, sampled independently and added in each period."""
    low: Number = 0.0
    """The minimum, at which the series is clipped."""
    high: Number | None = None
    """The maximum, at which the series is clipped."""


class Jumps(Shock):
    chance: Share
    """The probability of a jump in one period, in addition to the usual move."""


class Walk(Section):
    start: Number
    """The level in the first period."""
    low: NotNegative
    """The minimum, at which the random walk is clipped."""
    high: Positive
    """The maximum, at which the random walk is clipped."""
    spacing: Positive = 1.0
    """Levels and moves are multiples of this value."""
    move: Shock
    jumps: Jumps | None = None

    @model_validator(mode="after")
    def _starts_in_range(self) -> Self:
        if not self.low <= self.start <= self.high:
            raise ValueError("start must be between low and high")
        return self


class Gusts(Section):
    typical_mwh: Size
    """The wind energy is this value times the sixth power of an AR(1) process with mean 1."""
    persistence: Annotated[Number, Field(ge=0, lt=1)]
    """The autoregressive coefficient."""
    noise_sd: NotNegative
    """The standard deviation of the innovations."""


class Reversion(Section):
    mean: Number
    """The long-run mean, to which the series reverts."""
    reversion: Efficiency
    """The share of the distance to the mean that is closed in each period."""
    noise_sd: NotNegative
    """The standard deviation of each period's normal noise."""
    jump_chance: Share = 0.0
    """The probability of an additional, normally distributed jump."""
    jump_sd: NotNegative = 0.0
    """The standard deviation of a jump."""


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
    """The energy capacity. The device starts empty."""
    rate_mwh: Size
    """The limit on charging and on discharging, per period."""
    round_trip: Efficiency = 1.0
    """The round-trip efficiency. Losses are split equally between charging and discharging."""


class MerchantTraining(Section):
    iterations: Iterations
    """The number of training iterations. Each one follows one sampled path."""
    wind_points: Count = 1
    """The number of wind levels by which the value functions are indexed."""
    price_points: Count = 1
    """The number of price levels by which the value functions are indexed."""
    interpolate: bool = True
    """Interpolate between those levels. The paper uses the nearest one."""
    bptt: AdpSettings = AdpSettings()
    avi: AdpSettings = AdpSettings()
    validation_paths: Count = 256
    """The number of fixed paths on which policies are evaluated during training."""


class MerchantProblem(Section):
    periods: Annotated[Whole, Field(ge=2, le=limits.STEPS)]
    """The number of decision periods."""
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
    """The policies to run. `exact` solves one LP if nothing is random, and otherwise uses backward
    induction."""
    seed: Seed | None = None
    """The case's random seed. By default, the study's."""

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
                "the policy `exact` needs deterministic series, or else one lossless device whose "
                "capacity, rate and wind walk are multiples of 0.5 MWh, and a `whole` demand"
            )
        return self


class MerchantStudy(Section):
    kind: Literal["merchant"]
    """A price-taker with wind, demand and storage, and no network."""
    title: str | None = None
    """The report's title. By default, the file's name."""
    paper: PaperName | None = None
    """The [paper](#papers) whose tables and claims the report reproduces, as far as the cases
    allow."""
    seed: Seed = 1
    """The random seed. Training, validation and test paths use separate streams derived from it."""
    test_paths: Paths = 256
    """The number of test paths for each stochastic case."""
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
