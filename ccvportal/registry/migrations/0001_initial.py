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
            name='Application',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('rfc', models.CharField(blank=True, max_length=12)),
                ('lei', models.CharField(blank=True, max_length=20)),
                ('address', models.CharField(blank=True, max_length=300)),
                ('phone', models.CharField(blank=True, max_length=60)),
                ('email', models.EmailField(blank=True, max_length=254)),
                ('number', models.CharField(max_length=20, unique=True)),
                ('code', models.CharField(max_length=20)),
                ('name', models.CharField(max_length=200)),
                ('kind', models.CharField(choices=[('clearing', 'Clearing agent'), ('non_clearing', 'Non-clearing agent'), ('emergent', 'Emergent agent')], max_length=12)),
                ('in_group', models.BooleanField(default=False)),
                ('received_on', models.DateField()),
                ('status', models.CharField(choices=[('in_review', 'In review'), ('approved', 'Approved'), ('admitted', 'Admitted'), ('closed', 'Closed without admission')], default='in_review', max_length=10)),
                ('resolution', models.TextField(blank=True, help_text="The approval's minute, or why it was closed.")),
                ('tested_on', models.DateField(help_text='When its systems passed the tests of article 212.', null=True)),
                ('agent', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='applications', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Contract',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=20, unique=True)),
                ('submitted_on', models.DateField()),
                ('status', models.CharField(choices=[('pending', 'Pending'), ('approved', 'Approved'), ('declined', 'Declined')], default='pending', max_length=8)),
                ('decided_on', models.DateField(null=True)),
                ('answer', models.TextField(blank=True)),
                ('priority', models.PositiveSmallIntegerField()),
                ('limit', models.BigIntegerField(null=True)),
                ('starts_on', models.DateField()),
                ('method_pending', models.BooleanField(default=False, help_text='Allowed before its method was (312).')),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='contracts', to='agents.agent')),
                ('clearing_agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='contracts_granted', to='agents.agent')),
                ('document', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='common.document')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='DepositoryAccounts',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('identifier', models.CharField(max_length=35)),
                ('folio', models.CharField(max_length=35)),
                ('cash_account', models.CharField(max_length=35)),
                ('securities_account', models.CharField(max_length=35)),
                ('guarantee_account', models.CharField(blank=True, max_length=35)),
                ('starts_on', models.DateField()),
                ('notified_at', models.DateTimeField()),
                ('author', models.CharField(max_length=150)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='depository_accounts', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='LimitMethod',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=20, unique=True)),
                ('submitted_on', models.DateField()),
                ('status', models.CharField(choices=[('pending', 'Pending'), ('approved', 'Approved'), ('declined', 'Declined')], default='pending', max_length=8)),
                ('decided_on', models.DateField(null=True)),
                ('answer', models.TextField(blank=True)),
                ('applies_from', models.DateField()),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='limit_methods', to='agents.agent')),
                ('document', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='common.document')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='LimitRequest',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=20, unique=True)),
                ('submitted_on', models.DateField()),
                ('status', models.CharField(choices=[('pending', 'Pending'), ('approved', 'Approved'), ('declined', 'Declined')], default='pending', max_length=8)),
                ('decided_on', models.DateField(null=True)),
                ('answer', models.TextField(blank=True)),
                ('amount', models.BigIntegerField()),
                ('ground', models.CharField(choices=[('criteria', "The limit does not follow the Risk Committee's criteria"), ('method', 'The limit does not follow the approved method')], max_length=8)),
                ('reasons', models.TextField()),
                ('session_on', models.DateField(help_text="The Risk Committee's session that hears it.", null=True)),
                ('granted', models.BigIntegerField(null=True)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='limit_requests', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Officer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=20, unique=True)),
                ('name', models.CharField(max_length=200)),
                ('post', models.CharField(max_length=120)),
                ('capacity', models.CharField(choices=[('legal_representative', 'Legal representative'), ('signatory', 'Authorised signatory')], max_length=20)),
                ('starts_on', models.DateField()),
                ('ends_on', models.DateField(help_text='The first day without the power.', null=True)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='officers', to='agents.agent')),
                ('document', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='common.document')),
            ],
        ),
        migrations.CreateModel(
            name='Profile',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('rfc', models.CharField(blank=True, max_length=12)),
                ('lei', models.CharField(blank=True, max_length=20)),
                ('address', models.CharField(blank=True, max_length=300)),
                ('phone', models.CharField(blank=True, max_length=60)),
                ('email', models.EmailField(blank=True, max_length=254)),
                ('authorised_on', models.DateField(null=True)),
                ('share', models.CharField(blank=True, help_text='What identifies its share of the CCV.', max_length=60)),
                ('agent', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='profile', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Submission',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('article', models.CharField(max_length=10)),
                ('status', models.CharField(choices=[('missing', 'Missing'), ('received', 'To review'), ('accepted', 'Accepted'), ('returned', 'Returned'), ('not_applicable', 'Does not apply')], max_length=14)),
                ('note', models.TextField(blank=True)),
                ('at', models.DateTimeField()),
                ('author', models.CharField(max_length=150)),
                ('application', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='submissions', to='registry.application')),
                ('document', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='common.document')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Departure',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('withdrawal', 'Voluntary withdrawal'), ('revocation', 'Revocation')], max_length=10)),
                ('status', models.CharField(choices=[('under_way', 'Under way'), ('finished', 'Finished'), ('cancelled', 'Cancelled')], default='under_way', max_length=10)),
                ('reason', models.TextField(blank=True)),
                ('case_number', models.CharField(blank=True, max_length=40)),
                ('begun_on', models.DateField()),
                ('finished_on', models.DateField(null=True)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='departures', to='agents.agent')),
            ],
            options={
                'constraints': [models.UniqueConstraint(condition=models.Q(('status', 'under_way')), fields=('agent',), name='one_departure_at_a_time')],
            },
        ),
    ]
