"""Finding things in a message, whose neighbouring versions nest some of them differently."""

from datetime import date, datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ccvportal.common.words import gettext as _
from ccvportal.files.sheet import Unreadable
from ccvportal.interchange.formats import values

YES = ("true", "1")


class Document(NamedTuple):
    """A message's own element, and the business header before it, which is empty if it had none."""

    body: Element
    header: Element

    @property
    def possible_duplicate(self) -> bool:
        return bool(text(self.header, "CpyDplct")) or text(self.header, "PssblDplct") in YES

    @property
    def whole(self) -> Element:
        root = Element("Envelope")
        root.extend([self.header, self.body])
        return root


def text(element: Element, *paths: str) -> str:
    """The text at the first of these paths that has any."""
    return next(filter(None, (element.findtext(path, "").strip() for path in paths)), "")


def require(element: Element, *paths: str) -> str:
    if not (found := text(element, *paths)):
        raise Unreadable(_("The field %(field)s is missing.") % {"field": paths[0].replace("//", "/")})
    return found


def part(element: Element, *paths: str) -> Element:
    """The first of these that is there, or an empty element."""
    return next((found for path in paths if (found := element.find(path)) is not None), Element(""))


def words(element: Element) -> str:
    """All the codes and narratives under an element."""
    return " ".join(" ".join(element.itertext()).split())


def moment(element: Element, path: str) -> tuple[date, datetime | None]:
    """A choice of a date or an instant."""
    return values.moment(require(element, f"{path}//DtTm", f"{path}/Dt/Dt", f"{path}/Dt", path))


def security(identification: Element) -> values.Asset:
    others = [text(one, "Id") + text(one, "Sfx") for one in identification.findall("OthrId")]
    names = filter(None, [*others, text(identification, "Desc")])
    return values.Asset(text(identification, "ISIN", "Id/ISIN"), tuple(dict.fromkeys(names)))


def units(element: Element, path: str) -> int | None:
    """None if the quantity is left out. One that is not in units is refused."""
    return None if element.find(path) is None else values.shares(require(element, f"{path}//Unit"))


def centavos(amount: Element) -> int:
    values.require_pesos(amount.get("Ccy", ""))
    return values.centavos((amount.text or "").strip())


def cash_account(element: Element, path: str) -> str:
    return text(element, f"{path}/Id/Othr/Id", f"{path}/Id/IBAN")


def page(pagination: Element) -> tuple[int, bool]:
    """Its number, and whether it is the last."""
    return values.page_number(text(pagination, "PgNb") or "1"), (text(pagination, "LastPgInd") or "1") in YES
