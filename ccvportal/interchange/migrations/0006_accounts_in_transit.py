from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('interchange', '0005_messages'),
    ]

    operations = [
        migrations.AlterField(
            model_name='receipt',
            name='account',
            field=models.CharField(blank=True, choices=[('settlement', 'Settlement account'), ('contributions', 'Contributions fund'), ('clearing_fund', 'Clearing fund'), ('early_delivery', 'Early deliveries'), ('outgoing', 'Withdrawals under way'), ('loan_collateral', 'Collateral for loans'), ('pool', 'Settlement pool'), ('reserve', 'Reserve fund'), ('capital', "The CCV's capital"), ('cash_settlements', 'Cash settlements collected'), ('suspense', 'Unidentified advices'), ('in_transit', 'In transit'), ('undelivered', 'Came back, and still owed'), ('outside', 'Outside the CCV')], max_length=20),
        ),
    ]
