"""The base of everything that a spec can set."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from wdnopt_core.errors import suggest


class Options(BaseModel):
    """A frozen model that refuses unknown keys. A docstring under a field documents it.

    A spec's scalars arrive as the text that was typed, and each field's type converts its own.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        validate_default=True,
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        errors = [
            InitErrorDetails(
                type=PydanticCustomError(
                    "unknown_key",
                    "unknown key {key}. {fix}",
                    {"key": repr(key), "fix": suggest(str(key), keys)},
                ),
                loc=(str(key),),
                input=value,
            )
            for key, value in data.items()
            if key not in keys and key not in cls.model_fields
        ]
        if errors:
            raise ValidationError.from_exception_data(cls.__name__, errors)
        return data


def beside_spec(path: str | Path, info: ValidationInfo) -> Path:
    """A path as the spec means it: relative to the spec's own folder."""
    folder = Path((info.context or {}).get("folder", ""))
    as_written = folder / Path(path).expanduser()
    # A spec that was written on Windows also runs elsewhere.
    with_slashes = folder / str(path).replace("\\", "/")
    is_from_windows = "\\" in str(path) and not as_written.exists() and with_slashes.exists()
    return with_slashes if is_from_windows else as_written


def _whole(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) and "e" in value.lower() else value
    except ValueError:
        return value


Count = Annotated[int, BeforeValidator(_whole)]
"""A whole number, which may be written `1e6`."""

Id = Annotated[str, WithJsonSchema({"type": ["string", "number"]})]
"""The id of a node or link, exactly as typed."""
