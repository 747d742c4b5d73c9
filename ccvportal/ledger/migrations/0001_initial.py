import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='Posting',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=200, unique=True)),
                ('digest', models.CharField(max_length=64)),
                ('concept', models.CharField(max_length=40)),
                ('reference', models.TextField(blank=True)),
                ('at', models.DateTimeField()),
                ('date', models.DateField(db_index=True)),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Balance',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('owner', models.CharField(max_length=20)),
                ('kind', models.CharField(choices=[('settlement', 'Settlement account'), ('contributions', 'Contributions fund'), ('clearing_fund', 'Clearing fund'), ('early_delivery', 'Early deliveries'), ('outgoing', 'Withdrawals under way'), ('loan_collateral', 'Collateral for loans'), ('pool', 'Settlement pool'), ('reserve', 'Reserve fund'), ('capital', "The CCV's capital"), ('cash_settlements', 'Cash settlements collected'), ('suspense', 'Unidentified advices'), ('outside', 'Outside the CCV')], max_length=20)),
                ('asset', models.CharField(max_length=40)),
                ('amount', models.BigIntegerField()),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('kind', 'owner', 'asset'), name='one_balance'), models.CheckConstraint(condition=models.Q(('amount__gte', 0), ('kind', 'outside'), _connector='OR'), name='never_overdrawn')],
            },
        ),
        migrations.CreateModel(
            name='Transfer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('source_owner', models.CharField(max_length=20)),
                ('source_kind', models.CharField(choices=[('settlement', 'Settlement account'), ('contributions', 'Contributions fund'), ('clearing_fund', 'Clearing fund'), ('early_delivery', 'Early deliveries'), ('outgoing', 'Withdrawals under way'), ('loan_collateral', 'Collateral for loans'), ('pool', 'Settlement pool'), ('reserve', 'Reserve fund'), ('capital', "The CCV's capital"), ('cash_settlements', 'Cash settlements collected'), ('suspense', 'Unidentified advices'), ('outside', 'Outside the CCV')], max_length=20)),
                ('target_owner', models.CharField(max_length=20)),
                ('target_kind', models.CharField(choices=[('settlement', 'Settlement account'), ('contributions', 'Contributions fund'), ('clearing_fund', 'Clearing fund'), ('early_delivery', 'Early deliveries'), ('outgoing', 'Withdrawals under way'), ('loan_collateral', 'Collateral for loans'), ('pool', 'Settlement pool'), ('reserve', 'Reserve fund'), ('capital', "The CCV's capital"), ('cash_settlements', 'Cash settlements collected'), ('suspense', 'Unidentified advices'), ('outside', 'Outside the CCV')], max_length=20)),
                ('asset', models.CharField(help_text="MXN, or a security's key.", max_length=40)),
                ('amount', models.BigIntegerField(help_text='Centavos or shares.')),
                ('posting', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.PROTECT, related_name='transfers', to='ledger.posting')),
            ],
            options={
                'indexes': [models.Index(fields=['source_owner', 'source_kind', 'posting'], name='ledger_tran_source__b62bd2_idx'), models.Index(fields=['target_owner', 'target_kind', 'posting'], name='ledger_tran_target__d0076c_idx')],
                'constraints': [models.CheckConstraint(condition=models.Q(('amount__gt', 0)), name='transfer_is_positive')],
            },
        ),
    ]
