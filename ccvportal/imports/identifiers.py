"""Finding a security by its key, its ticker or its ISIN."""

from collections import defaultdict

from django.utils.translation import gettext as _

from ccvportal.common.refusals import Refusal
from ccvportal.files.words import shown, ticker
from ccvportal.market.models import Security


class SecurityIndex:
    def __init__(self) -> None:
        self.ids: dict[str, int] = {}
        self._by_other_name: dict[str, set[str]] = defaultdict(set)
        for pk, key, isin in Security.objects.order_by().values_list("pk", "key", "isin"):
            self.ids[key] = pk
            for name in {key.upper(), ticker(key), isin} - {""}:
                self._by_other_name[name].add(key)

    def _candidates(self, name: str) -> set[str]:
        # A whole key must match as it is: 1A_ACME_A is not 1_ACME_A, though they share a ticker.
        return self._by_other_name.get(name.upper() if name.count("_") == 2 else ticker(name), set())

    def knows(self, name: str) -> bool:
        return bool(self._candidates(name))

    def key(self, name: str) -> str:
        if name in self.ids:
            return name
        keys = self._candidates(name)
        if len(keys) > 1:
            message = _("“%(name)s” could be %(keys)s. Give the whole key.")
            raise Refusal(
                "ambiguous_security", message % {"name": shown(name), "keys": ", ".join(sorted(keys))}
            )
        if not keys:
            message = _("No security has the key, ticker or ISIN “%(name)s”. Add it first.")
            raise Refusal("unknown_security", message % {"name": shown(name)})
        return next(iter(keys))
