"""Model fields that several apps use."""

from enum import Enum
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from django.db import models

Member = TypeVar("Member", bound=Enum)

if TYPE_CHECKING:

    class _Column(models.CharField[Member, Member]): ...

else:

    class _Column(models.CharField, Generic[Member]): ...


class EnumField(_Column[Member]):
    """A text column that is read back as a member of its enum, so that mypy can check what is done with it.

    To migrations it is a plain ``CharField`` with choices. It cannot be blank.
    """

    def __init__(self, enum: type[Member], *args: Any, **options: Any) -> None:
        self.members = {member.value: member for member in enum}
        super().__init__(*args, choices=enum.choices, **options)  # type: ignore[attr-defined]

    def from_db_value(self, value: str | None, *_query: Any) -> Member | None:
        return None if value is None else self.members[value]

    def deconstruct(self) -> tuple[str, str, Any, dict[str, Any]]:
        name, _path, args, options = super().deconstruct()
        if isinstance(default := options.get("default"), Enum):
            options["default"] = default.value
        return name, "django.db.models.CharField", args, options

    def clone(self) -> Any:
        _name, _path, args, options = self.deconstruct()
        return models.CharField(*args, **options)
