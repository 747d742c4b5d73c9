import re
from decimal import Decimal

from django.db import migrations


def _figure(text):
    plain = text.replace(",", "").removeprefix("$").strip()
    return Decimal(plain) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", plain) else None


def read_stored_forms(apps, schema_editor):
    """Earlier requests hold only what was typed, so they get the agent and the amount that it names."""
    agents = dict(apps.get_model("agents", "Agent").objects.values_list("code", "pk"))
    for request in apps.get_model("web", "Approval").objects.all():
        typed = {name: values[-1] for name, values in request.entries.items() if values}
        request.concerns_id = agents.get(typed.get("agent")) or agents.get(request.subject) or request.agent_id
        if pesos := _figure(typed.get("amount", "")):
            request.asset, request.amount = "MXN", int(pesos * 100)
        elif (shares := _figure(typed.get("quantity", ""))) and typed.get("security"):
            request.asset, request.amount = "_".join(typed["security"].upper().split()), int(shares)
        request.save(update_fields=["concerns", "asset", "amount"])


class Migration(migrations.Migration):

    dependencies = [
        ('web', '0003_amount_and_agent_of_requests'),
    ]

    operations = [migrations.RunPython(read_stored_forms, migrations.RunPython.noop)]
