import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('agents', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Break',
            fields=[
                ('folio', models.BigAutoField(primary_key=True, serialize=False)),
                ('asset', models.CharField(max_length=40)),
                ('date', models.DateField(help_text='Of the first statement that showed it.')),
                ('last_seen', models.DateField()),
                ('gone_on', models.DateField(help_text='Of the first statement that no longer showed it.', null=True)),
                ('books', models.BigIntegerField()),
                ('depository', models.BigIntegerField()),
                ('state', models.CharField(choices=[('open', 'Unexplained'), ('explained', 'Explained'), ('cleared', 'Cleared')], db_index=True, default='open', max_length=9)),
                ('explanation', models.TextField(blank=True)),
                ('explained_by', models.CharField(blank=True, max_length=150)),
                ('cleared_at', models.DateTimeField(null=True)),
                ('cleared_by', models.CharField(blank=True, max_length=150)),
            ],
        ),
        migrations.CreateModel(
            name='Correction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('digest', models.CharField(max_length=64, unique=True)),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='DepositoryStatement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(unique=True)),
                ('source', models.TextField()),
                ('loaded_at', models.DateTimeField()),
                ('loaded_by', models.CharField(max_length=150)),
                ('balances', models.JSONField(help_text='Centavos or shares, by asset.')),
                ('assets', models.PositiveIntegerField(help_text='How many either side holds.')),
                ('differences', models.PositiveIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name='Receipt',
            fields=[
                ('folio', models.BigAutoField(primary_key=True, serialize=False)),
                ('reference', models.CharField(max_length=100, unique=True)),
                ('at', models.DateTimeField()),
                ('sender', models.CharField(blank=True, help_text='As the advice names it.', max_length=200)),
                ('detail', models.TextField(blank=True)),
                ('asset', models.CharField(max_length=40)),
                ('amount', models.BigIntegerField(help_text='Centavos or shares.')),
                ('state', models.CharField(choices=[('credited', 'Credited'), ('suspense', 'In suspense'), ('assigned', 'Assigned'), ('returned', 'Returned')], db_index=True, max_length=8)),
                ('account', models.CharField(blank=True, choices=[('settlement', 'Settlement account'), ('contributions', 'Contributions fund'), ('clearing_fund', 'Clearing fund'), ('early_delivery', 'Early deliveries'), ('outgoing', 'Withdrawals under way'), ('loan_collateral', 'Collateral for loans'), ('pool', 'Settlement pool'), ('reserve', 'Reserve fund'), ('capital', "The CCV's capital"), ('cash_settlements', 'Cash settlements collected'), ('suspense', 'Unidentified advices'), ('outside', 'Outside the CCV')], max_length=20)),
                ('cause', models.TextField(blank=True, help_text='Why a known sender could not be credited.')),
                ('reason', models.TextField(blank=True, help_text='What staff gave for assigning or returning it.')),
                ('resolved_at', models.DateTimeField(null=True)),
                ('resolved_by', models.CharField(blank=True, max_length=150)),
                ('agent', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='receipts', to='agents.agent')),
            ],
        ),
    ]
