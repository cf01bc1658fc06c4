"""What every part of the schema shares."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict


class Section(BaseModel):
    """A mapping of the catalog. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


# A year, a month or a day, kept as typed: `1997`, `1997-01`, `1997-01-15`.
DateText = Annotated[str, BeforeValidator(lambda value: str(value).strip())]
OneOrMore = BeforeValidator(_listed)
