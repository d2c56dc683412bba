"""The types of settings. A config's values arrive as text, and these say what that may be."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

Value = TypeVar("Value")


def _text(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def listed(value: Any) -> Any:
    return [] if value is None else value if isinstance(value, list | tuple) else [value]


def _not_bool(value: Any) -> Any:
    return _text(value) if isinstance(value, bool) else value


def lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Text = Annotated[str, BeforeValidator(_text), Field(min_length=1)]
Texts = Annotated[list[Text], BeforeValidator(listed)]
Whole = Annotated[int, BeforeValidator(_not_bool)]
Real = Annotated[float, BeforeValidator(_not_bool), Field(allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_bool)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_bool)]
Lower = BeforeValidator(lower)
Size = Annotated[Literal["auto"] | Count, Lower]


def setting(default: Any, description: str, **constraints: Any) -> Any:
    return Field(default, description=description, **constraints)


def given(value: Value | Literal["auto"]) -> Value | None:
    """Return None for `auto`."""
    return None if value == "auto" else value


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, serialize_by_alias=True, validate_by_name=True, defer_build=True
    )

    def changed(self, **changes: Any) -> Self:
        """Return a copy with those changes, which are not checked."""
        return self.model_copy(update=changes)
