from datetime import date

from ccvportal.rulebook.business_days import YEARS


class DayConverter:
    """Reads and writes the date of ``<day:name>`` in a path."""

    regex = "[0-9]{4}-[0-9]{2}-[0-9]{2}"

    def to_python(self, value: str) -> date:
        day = date.fromisoformat(value)
        if day.year not in YEARS:
            raise ValueError(value)
        return day

    def to_url(self, value: date | str) -> str:
        return str(value)
