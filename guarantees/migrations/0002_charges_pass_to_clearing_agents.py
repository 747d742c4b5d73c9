import django.db.models.deletion
from django.db import migrations, models


def name_clearing_agents(apps, _editor):
    """Give each stored penalty and cash settlement the clearing agent of its account, which its key leads to."""
    Charge = apps.get_model("guarantees", "Charge")
    for_another = ~models.Q(account__clearing_agent=models.F("account__agent"))
    penalties = apps.get_model("settlement", "Penalty").objects.filter(for_another, role="late")
    parties = apps.get_model("settlement", "CashSettlementParty").objects.filter(for_another, role="late")
    for folio, clearer in penalties.values_list("folio", "account__clearing_agent"):
        Charge.objects.filter(key=f"penalty/{folio}").update(clearing_agent=clearer)
    for folio, account, clearer in parties.values_list("settlement", "account", "account__clearing_agent"):
        Charge.objects.filter(key=f"cash_settlement/{folio}/late/{account}").update(clearing_agent=clearer)


class Migration(migrations.Migration):

    dependencies = [
        ('agents', '0001_initial'),
        ('guarantees', '0001_initial'),
        ('settlement', '0001_initial'),
    ]

    operations = [
        migrations.AddField(
            model_name='charge',
            name='answers_for',
            field=models.OneToOneField(help_text='The charge that this cover pays.', null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='guarantees.charge'),
        ),
        migrations.AddField(
            model_name='charge',
            name='clearing_agent',
            field=models.ForeignKey(help_text='That of the account, if it is another.', null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.agent'),
        ),
        migrations.RunPython(name_clearing_agents, migrations.RunPython.noop),
    ]
