import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('agents', '0001_initial'),
        ('common', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='BilledMonth',
            fields=[
                ('month', models.DateField(primary_key=True, serialize=False)),
                ('rent_waits_for', models.DateField(help_text='The day whose FIX the rent still lacks.', null=True)),
            ],
        ),
        migrations.CreateModel(
            name='DocumentRequest',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=20, unique=True)),
                ('kind', models.CharField(choices=[('trades', 'Certificate of trades entered'), ('settled', 'Certificate of trades netted and settled'), ('collateral', 'Certificate of collateral movements'), ('late', 'Certificate of late obligations'), ('statement', 'Historical statement'), ('report', 'Historical report')], max_length=12)),
                ('first_day', models.DateField()),
                ('last_day', models.DateField()),
                ('details', models.TextField(blank=True)),
                ('requested_on', models.DateField()),
                ('status', models.CharField(choices=[('requested', 'Requested'), ('delivered', 'Delivered'), ('declined', 'Declined')], default='requested', max_length=10)),
                ('answered_on', models.DateField(null=True)),
                ('reason', models.TextField(blank=True)),
                ('reprocessing_days', models.PositiveSmallIntegerField(default=0)),
                ('fee', models.BigIntegerField(default=0)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='document_requests', to='agents.agent')),
                ('document', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='common.document')),
            ],
        ),
        migrations.CreateModel(
            name='Payment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('paid_on', models.DateField()),
                ('amount', models.BigIntegerField()),
                ('reference', models.CharField(blank=True, max_length=60)),
                ('reason', models.TextField(blank=True)),
                ('recorded_at', models.DateTimeField()),
                ('recorded_by', models.CharField(max_length=150)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='fee_payments', to='agents.agent')),
                ('reverses', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='reversal', to='billing.payment')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Statement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=40, unique=True)),
                ('month', models.DateField()),
                ('issued_at', models.DateTimeField()),
                ('due_on', models.DateField()),
                ('fees', models.BigIntegerField()),
                ('surcharge', models.BigIntegerField()),
                ('vat_rate', models.CharField(max_length=32)),
                ('vat', models.BigIntegerField()),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='statements', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Line',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('concept', models.CharField(choices=[('clearing', 'Registration, netting and settlement'), ('system_rent', 'Yearly rent of the systems'), ('risk_management', 'Risk and collateral management'), ('late_processing', 'Processing of late obligations'), ('documents', 'Issue of documents'), ('surcharge', 'Surcharge')], max_length=20)),
                ('item', models.CharField(choices=[('traded_amount', "Amount of the month's registered trades (803)"), ('rent', 'Rent at the FIX rate (803.III)'), ('sponsored_agent', 'An agent that it clears for (803.II)'), ('clearing_agent', 'An agent that clears for it (803.II)'), ('own_account', 'Trading on its own account (803.II)'), ('late_obligation', 'Late obligation, by security and due date (803.I)'), ('document', 'Document delivered on request (804)'), ('overdue_statement', 'Overdue fees of an earlier statement (806)')], max_length=20)),
                ('subject', models.CharField(blank=True, max_length=120)),
                ('working', models.CharField(blank=True, help_text='The arithmetic, in figures alone.', max_length=200)),
                ('amount', models.BigIntegerField()),
                ('assumed', models.BooleanField(default=False, help_text='Its tariff was a placeholder.')),
                ('statement', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='lines', to='billing.statement')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
    ]
