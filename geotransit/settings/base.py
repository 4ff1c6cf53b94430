"""The base of every section of a pipeline file, and the kinds of value that they share."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)


class Section(BaseModel):
    """Settings that check themselves when built. Each key's docstring is its manual entry."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and "bool" not in str(
            cls.model_fields[str(info.field_name)].annotation
        ):
            raise ValueError("this key takes no true or false")
        return value

    def require_order(self, low: str, high: str) -> None:
        """Refuse a lower limit that is above its upper limit.

        Parameters
        ----------
        low
            The key of the lower limit.
        high
            That of the upper.

        Raises
        ------
        ValueError
            They are the wrong way round.
        """
        least, most = getattr(self, low), getattr(self, high)
        if least is not None and most is not None and least > most:
            raise ValueError(f"{low} ({least:g}) is above {high} ({most:g}); change one of them")


def as_list(value: Any) -> Any:
    """Let a single value stand for a list of one.

    Parameters
    ----------
    value
        A key's value.

    Returns
    -------
    Any
        A list or a tuple.
    """
    return value if isinstance(value, list | tuple) else [value]


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    return Path(folder, Path(str(path).replace("\\", "/")).expanduser()).resolve()


def _valid_box(box: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    west, south, east, north = box
    if max(abs(west), abs(east)) > 180 or not -90 <= south < north <= 90 or west == east:
        raise ValueError("give [west, south, east, north] in degrees")
    if (east - west) % 360 > 180:
        raise ValueError("west is east of east; give [west, south, east, north] in degrees")
    return box


File: TypeAlias = Annotated[Path, AfterValidator(_beside_the_file)]
Box: TypeAlias = Annotated[tuple[float, float, float, float], AfterValidator(_valid_box)]
Positive: TypeAlias = Annotated[float, Field(gt=0)]
NotNegative: TypeAlias = Annotated[float, Field(ge=0)]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]
Count: TypeAlias = Annotated[int, Field(ge=1)]
Files: TypeAlias = Annotated[tuple[File, ...], BeforeValidator(as_list)]
# A stop's id, its name, or [longitude, latitude].
StopName: TypeAlias = str | tuple[float, float]
