import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('agents', '0001_initial'),
        ('market', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Determination',
            fields=[
                ('folio', models.BigAutoField(primary_key=True, serialize=False)),
                ('at', models.DateTimeField()),
                ('date', models.DateField(db_index=True)),
                ('closing', models.BooleanField()),
                ('author', models.CharField(max_length=150)),
                ('parameters', models.JSONField(help_text='The text of each margin parameter, by name.')),
                ('accounts', models.JSONField(help_text='The fields of an AccountRisk for each account with positions.')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Snapshot',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('digest', models.CharField(max_length=64, unique=True)),
                ('content', models.BinaryField()),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='StressResult',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(db_index=True)),
                ('scenario', models.CharField(help_text="A shock's name, or the first date of a past move.", max_length=80)),
                ('historical', models.BooleanField()),
                ('defaults', models.PositiveSmallIntegerField(help_text='How many clearing agents fail at once.')),
                ('defaulters', models.CharField(max_length=50)),
                ('uncovered', models.BigIntegerField()),
                ('resources', models.BigIntegerField(help_text="The other clearing agents' shares of the clearing fund.")),
                ('capital', models.BigIntegerField()),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Yield',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(unique=True)),
                ('amount', models.BigIntegerField()),
                ('reference', models.CharField(max_length=200)),
                ('author', models.CharField(max_length=150)),
                ('credited_at', models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name='Call',
            fields=[
                ('folio', models.BigAutoField(primary_key=True, serialize=False)),
                ('concept', models.CharField(choices=[('ordinary', 'Ordinary contribution'), ('extraordinary', 'Extraordinary contribution'), ('cover', 'Cover for a non-clearing agent'), ('penalty', 'Penalty'), ('cash_settlement', 'Cash settlement'), ('clearing_fund', 'Clearing fund'), ('restitution', 'Restitution of the clearing fund'), ('general_call', 'General call')], max_length=20)),
                ('hourly', models.BooleanField(default=False, help_text='Missing it suspends the agent temporarily (444).')),
                ('issued_at', models.DateTimeField()),
                ('issued_amount', models.BigIntegerField()),
                ('amount', models.BigIntegerField(help_text='What is still to be paid.')),
                ('due_at', models.DateTimeField()),
                ('final_at', models.DateTimeField()),
                ('missed_at', models.DateTimeField(null=True)),
                ('defaulted_at', models.DateTimeField(null=True)),
                ('covered_at', models.DateTimeField(null=True)),
                ('held', models.BooleanField(default=False, help_text='Its deadline fell in an outage, and waits for staff.')),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='calls', to='agents.agent')),
            ],
        ),
        migrations.CreateModel(
            name='Charge',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=200, unique=True)),
                ('group', models.CharField(blank=True, help_text='Charges pay the debts of their group.', max_length=200)),
                ('target_owner', models.CharField(max_length=20)),
                ('target_kind', models.CharField(max_length=20)),
                ('amount', models.BigIntegerField()),
                ('paid', models.BigIntegerField(default=0)),
                ('raised_at', models.DateTimeField()),
                ('concept', models.CharField(choices=[('ordinary', 'Ordinary contribution'), ('extraordinary', 'Extraordinary contribution'), ('cover', 'Cover for a non-clearing agent'), ('penalty', 'Penalty'), ('cash_settlement', 'Cash settlement'), ('clearing_fund', 'Clearing fund'), ('restitution', 'Restitution of the clearing fund'), ('general_call', 'General call')], max_length=20)),
                ('final', models.BooleanField(default=True, help_text='A first figure holds back withdrawals, and no more.')),
                ('due', models.BooleanField(default=False, help_text='Collection has been tried, so a deposit pays it.')),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='charges', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Debt',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=200, unique=True)),
                ('group', models.CharField(blank=True, help_text='Charges pay the debts of their group.', max_length=200)),
                ('target_owner', models.CharField(max_length=20)),
                ('target_kind', models.CharField(max_length=20)),
                ('amount', models.BigIntegerField()),
                ('paid', models.BigIntegerField(default=0)),
                ('raised_at', models.DateTimeField()),
                ('concept', models.CharField(max_length=40)),
                ('source_owner', models.CharField(max_length=20)),
                ('source_kind', models.CharField(max_length=20)),
                ('agent', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='credits', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Default',
            fields=[
                ('folio', models.BigAutoField(primary_key=True, serialize=False)),
                ('state', models.CharField(choices=[('taken_over', 'Taken over'), ('settling', 'Loss met; settling'), ('closed', 'Closed')], default='taken_over', max_length=10)),
                ('applied_at', models.DateTimeField(help_text='When the waterfall was first applied.', null=True)),
                ('general_call_minute', models.CharField(blank=True, help_text="The board's resolution.", max_length=200)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='defaults', to='agents.agent')),
                ('causers', models.ManyToManyField(help_text='Its non-clearing agents that caused it (455).', related_name='caused_defaults', to='agents.agent')),
                ('suspension', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='default', to='agents.suspension')),
            ],
        ),
        migrations.CreateModel(
            name='Deposit',
            fields=[
                ('folio', models.BigAutoField(primary_key=True, serialize=False)),
                ('fund', models.CharField(choices=[('contributions', 'Contributions fund'), ('clearing_fund', 'Clearing fund')], max_length=20)),
                ('asset', models.CharField(help_text="MXN, or a security's key.", max_length=40)),
                ('amount', models.BigIntegerField(help_text='Centavos or shares.')),
                ('reference', models.CharField(blank=True, max_length=200)),
                ('author', models.CharField(max_length=150)),
                ('entered_at', models.DateTimeField()),
                ('closed_at', models.DateTimeField(null=True)),
                ('note', models.TextField(blank=True)),
                ('state', models.CharField(choices=[('announced', 'Announced'), ('confirmed', 'Confirmed'), ('cancelled', 'Cancelled')], max_length=10)),
                ('means', models.CharField(choices=[('depository', 'Transfer at Indeval'), ('bank', 'Bank transfer')], default='depository', max_length=10)),
                ('replaced_asset', models.CharField(blank=True, max_length=40)),
                ('replaced_amount', models.BigIntegerField(default=0)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Draw',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reason', models.CharField(choices=[('loss', 'Applied to the loss'), ('recovery', 'Paid back from a recovery'), ('advance', 'Advanced (454)'), ('restored', 'Advance restored (454)')], max_length=10)),
                ('layer', models.CharField(choices=[('contributions', "The defaulter's contributions"), ('clearing_fund', "The defaulter's share of the clearing fund"), ('mutual', 'Mutualised shares of the clearing fund'), ('general_call', 'General call'), ('capital', "The CCV's capital")], max_length=15)),
                ('owner', models.CharField(max_length=20)),
                ('kind', models.CharField(max_length=20)),
                ('amount', models.BigIntegerField()),
                ('at', models.DateTimeField()),
                ('date', models.DateField()),
                ('author', models.CharField(max_length=150)),
                ('default', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='draws', to='guarantees.default')),
            ],
        ),
        migrations.CreateModel(
            name='Extension',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('previous', models.DateTimeField()),
                ('until', models.DateTimeField()),
                ('reason', models.TextField()),
                ('author', models.CharField(max_length=150)),
                ('at', models.DateTimeField()),
                ('call', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='extensions', to='guarantees.call')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='FundRequirement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('month', models.DateField()),
                ('mean_ordinary', models.BigIntegerField(help_text='Of the month before.')),
                ('amount', models.BigIntegerField()),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='fund_requirements', to='agents.agent')),
            ],
        ),
        migrations.CreateModel(
            name='Requirement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('minimum', models.BigIntegerField()),
                ('own_ordinary', models.BigIntegerField()),
                ('own_extraordinary', models.BigIntegerField()),
                ('answered_ordinary', models.BigIntegerField()),
                ('answered_extraordinary', models.BigIntegerField()),
                ('cleared_ordinary', models.BigIntegerField(help_text='Of all the accounts that it clears (432).')),
                ('cash', models.BigIntegerField()),
                ('securities', models.BigIntegerField(help_text='As much of their value as counted.')),
                ('fund_requirement', models.BigIntegerField()),
                ('fund_cash', models.BigIntegerField()),
                ('fund_securities', models.BigIntegerField()),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='requirements', to='agents.agent')),
                ('determination', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='requirements', to='guarantees.determination')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Shock',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('scenario', models.CharField(max_length=80)),
                ('move', models.IntegerField(help_text='Millionths of the price; negative for a fall.')),
                ('security', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='shocks', to='market.security')),
            ],
        ),
        migrations.AddField(
            model_name='determination',
            name='late',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='guarantees.snapshot'),
        ),
        migrations.AddField(
            model_name='determination',
            name='marks',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='guarantees.snapshot'),
        ),
        migrations.AddField(
            model_name='determination',
            name='ordinary',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='guarantees.snapshot'),
        ),
        migrations.CreateModel(
            name='Withdrawal',
            fields=[
                ('folio', models.BigAutoField(primary_key=True, serialize=False)),
                ('fund', models.CharField(choices=[('contributions', 'Contributions fund'), ('clearing_fund', 'Clearing fund')], max_length=20)),
                ('asset', models.CharField(help_text="MXN, or a security's key.", max_length=40)),
                ('amount', models.BigIntegerField(help_text='Centavos or shares.')),
                ('reference', models.CharField(blank=True, max_length=200)),
                ('author', models.CharField(max_length=150)),
                ('entered_at', models.DateTimeField()),
                ('closed_at', models.DateTimeField(null=True)),
                ('note', models.TextField(blank=True)),
                ('state', models.CharField(choices=[('reserved', 'Reserved'), ('instructed', 'Instructed'), ('paid', 'Paid'), ('failed', 'Failed')], max_length=10)),
                ('paid_another_way', models.BooleanField(default=False)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='BacktestResult',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('margin', models.BigIntegerField()),
                ('loss', models.BigIntegerField(help_text='Negative for a gain.')),
                ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='backtests', to='agents.positionaccount')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('date', 'account'), name='one_backtest_a_day')],
            },
        ),
        migrations.AddConstraint(
            model_name='call',
            constraint=models.UniqueConstraint(condition=models.Q(('covered_at', None)), fields=('agent', 'concept'), name='one_open_call_a_concept'),
        ),
        migrations.AddConstraint(
            model_name='call',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('amount__gt', 0), ('covered_at', None)), models.Q(('amount', 0), ('covered_at__isnull', False)), _connector='OR'), name='only_open_calls_owe'),
        ),
        migrations.AddIndex(
            model_name='charge',
            index=models.Index(condition=models.Q(('paid__lt', models.F('amount'))), fields=['id'], name='charge_unpaid'),
        ),
        migrations.AddConstraint(
            model_name='charge',
            constraint=models.CheckConstraint(condition=models.Q(('paid__gte', 0), ('paid__lte', models.F('amount'))), name='charge_is_not_overpaid'),
        ),
        migrations.AddIndex(
            model_name='debt',
            index=models.Index(condition=models.Q(('paid__lt', models.F('amount'))), fields=['id'], name='debt_unpaid'),
        ),
        migrations.AddConstraint(
            model_name='debt',
            constraint=models.CheckConstraint(condition=models.Q(('paid__gte', 0), ('paid__lte', models.F('amount'))), name='debt_is_not_overpaid'),
        ),
        migrations.AddConstraint(
            model_name='draw',
            constraint=models.CheckConstraint(condition=models.Q(('amount', 0), _negated=True), name='draw_moves_something'),
        ),
        migrations.AddConstraint(
            model_name='fundrequirement',
            constraint=models.UniqueConstraint(fields=('month', 'agent'), name='one_fund_requirement_a_month'),
        ),
    ]
