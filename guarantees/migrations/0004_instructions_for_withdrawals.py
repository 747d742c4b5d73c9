"""Each withdrawal that is under way gets its instruction. One that staff had instructed counts as sent."""

from datetime import timedelta
from zoneinfo import ZoneInfo

from django.db import migrations, models


def carry_over(apps, _editor):
    Instruction = apps.get_model("custody", "Instruction")
    accounts = apps.get_model("custody", "DepositoryAccounts").objects.order_by("id")
    under_way = apps.get_model("guarantees", "Withdrawal").objects.filter(state__in=["reserved", "instructed"])
    known = Instruction.objects.filter(kind="withdrawal").values_list("cause", flat=True)
    first = (Instruction.objects.aggregate(last=models.Max("pk"))["last"] or 0) + 1
    for pk, row in enumerate(under_way.exclude(pk__in=list(map(int, known))).order_by("folio"), first):
        day = row.entered_at.astimezone(ZoneInfo("America/Mexico_City")).date()
        on_file = accounts.filter(agent=row.agent_id, starts_on__lte=day).last()
        account = getattr(on_file, "cash_account" if row.asset == "MXN" else "securities_account", "")
        sent = row.state == "instructed"
        Instruction.objects.create(
            pk=pk,
            reference=f"I{day:%y%m%d}{pk:09d}",
            kind="withdrawal",
            state="sent" if sent else "queued",
            agent_id=row.agent_id,
            asset=row.asset,
            amount=row.amount,
            cause=str(row.folio),
            source_owner=row.agent.code,
            source_kind=row.fund,
            from_account=row.fund,
            account=account,
            date=day,
            written_at=row.entered_at,
            times_sent=int(sent),
            answer_by=row.entered_at + timedelta(hours=1) if account or sent else None,
        )


class Migration(migrations.Migration):
    dependencies = [
        ("custody", "0003_instructions"),
        ("guarantees", "0003_share_advances_directions_and_sessions"),
    ]

    operations = [migrations.RunPython(carry_over, migrations.RunPython.noop)]
