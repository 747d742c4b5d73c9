"""camt.054 notifications with the parts that tell one payment from another."""

from tests.interchange.samples import camt, entry, send, transfer


def credit(reference, pesos, sender="ALFA", *, value="", references="", account="", text="", **options):
    refs = f"<Refs>{references}</Refs>" if references else ""
    detail = transfer(sender, refs, f"<RmtInf><Ustrd>{text}</Ustrd></RmtInf>" if text else "")
    if account:
        detail = detail.replace(
            "</Dbtr>", f"</Dbtr><DbtrAcct><Id><Othr><Id>{account}</Id></Othr></Id></DbtrAcct>"
        )
    made = entry(reference, pesos, detail, **options)
    return made.replace("</Sts>", f"</Sts><ValDt><Dt>{value}</Dt></ValDt>") if value else made


def reversal(reference, pesos, sender="ALFA", **options):
    return credit(reference, pesos, sender, direction="DBIT", reversal="true", **options)


def notification(*entries, name="M1", to="0001"):
    return camt(*entries).replace(b">M1<", f">{name}<".encode()).replace(b">0001<", f">{to}<".encode())


def advise(market, *entries, **options):
    return send(market, "advices", notification(*entries, **options))
