import django.db.models.deletion
import django.db.models.expressions
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('agents', '0001_initial'),
        ('market', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Registration',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('last_trade', models.BigIntegerField(unique=True)),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='TradeLoad',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(db_index=True)),
                ('actor', models.CharField(max_length=150)),
                ('source', models.TextField(blank=True)),
                ('first_trade', models.BigIntegerField(unique=True)),
                ('last_trade', models.BigIntegerField()),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Advice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reference', models.CharField(max_length=100, unique=True)),
                ('at', models.DateTimeField()),
                ('date', models.DateField(db_index=True)),
                ('owner', models.CharField(help_text='The agent whose account was credited.', max_length=20)),
                ('kind', models.CharField(choices=[('settlement', 'Settlement account'), ('contributions', 'Contributions fund'), ('clearing_fund', 'Clearing fund'), ('early_delivery', 'Early deliveries'), ('outgoing', 'Withdrawals under way'), ('loan_collateral', 'Collateral for loans'), ('pool', 'Settlement pool'), ('reserve', 'Reserve fund'), ('capital', "The CCV's capital"), ('cash_settlements', 'Cash settlements collected'), ('suspense', 'Unidentified advices'), ('outside', 'Outside the CCV')], max_length=20)),
                ('asset', models.CharField(max_length=40)),
                ('amount', models.BigIntegerField()),
                ('sender', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Batch',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('trade_date', models.DateField()),
                ('term', models.PositiveSmallIntegerField()),
                ('due', models.DateField(db_index=True)),
                ('first_trade', models.BigIntegerField()),
                ('last_trade', models.BigIntegerField()),
                ('netted_to', models.BigIntegerField(default=0, help_text='The last trade id that netting has seen.')),
                ('exposure', models.BinaryField(default=b'', help_text='Sums of the trades determined and not yet netted.')),
                ('trades', models.BigIntegerField(default=0)),
                ('quantity', models.BigIntegerField(default=0)),
                ('amount', models.BigIntegerField(default=0)),
                ('netted', models.BigIntegerField(default=0, help_text='Centavos crossed or offset, both sides counted.')),
                ('settled_on_time', models.BigIntegerField(default=0, help_text='Centavos, both sides counted.')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('trade_date', 'term'), name='one_batch_a_term')],
            },
        ),
        migrations.CreateModel(
            name='CashBalance',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('due', models.DateField()),
                ('amount', models.BigIntegerField()),
                ('role', models.CharField(blank=True, choices=[('late', 'Late'), ('affected', 'Affected')], max_length=8)),
                ('last_day', models.DateField(null=True)),
                ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='cash_balances', to='agents.positionaccount')),
            ],
        ),
        migrations.CreateModel(
            name='Trade',
            fields=[
                ('id', models.BigIntegerField(primary_key=True, serialize=False)),
                ('folio', models.BigIntegerField()),
                ('quantity', models.BigIntegerField()),
                ('price', models.BigIntegerField()),
                ('amount', models.BigIntegerField()),
                ('trade_date', models.DateField()),
                ('millisecond', models.IntegerField(help_text='Since midnight in Mexico City.')),
                ('exchange', models.SmallIntegerField(choices=[(0, 'BIVA'), (1, 'BMV')])),
                ('revision', models.SmallIntegerField(default=0, help_text='Each correction by the exchange adds one.')),
                ('batch', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='settlement.batch')),
                ('buyer', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='agents.positionaccount')),
                ('security', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='market.security')),
                ('seller', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='agents.positionaccount')),
            ],
        ),
        migrations.CreateModel(
            name='Claim',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('side', models.CharField(choices=[('buy', 'Purchase'), ('sell', 'Sale'), ('cross', 'Cross'), ('cash', 'Cash balance')], max_length=5)),
                ('reason', models.TextField()),
                ('made_at', models.DateTimeField()),
                ('state', models.CharField(choices=[('open', 'Open'), ('upheld', 'Upheld'), ('dismissed', 'Dismissed')], default='open', max_length=9)),
                ('resolution', models.TextField(blank=True)),
                ('resolved_at', models.DateTimeField(null=True)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='claims', to='agents.agent')),
                ('trade', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='claims', to='settlement.trade')),
            ],
        ),
        migrations.CreateModel(
            name='Fail',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(db_index=True)),
                ('side', models.CharField(choices=[('buy', 'Purchase'), ('sell', 'Sale'), ('cross', 'Cross'), ('cash', 'Cash balance')], max_length=5)),
                ('due', models.DateField()),
                ('role', models.CharField(blank=True, choices=[('late', 'Late'), ('affected', 'Affected')], max_length=8)),
                ('cause', models.CharField(blank=True, choices=[('shares', 'For lack of shares'), ('cash', 'For lack of cash'), ('pool', "For lack of the CCV's cash")], max_length=6)),
                ('last_day', models.DateField(null=True)),
                ('quantity', models.BigIntegerField()),
                ('amount', models.BigIntegerField()),
                ('held', models.BigIntegerField()),
                ('account', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='agents.positionaccount')),
                ('security', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='market.security')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='OpenPosition',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(db_index=True)),
                ('side', models.CharField(choices=[('buy', 'Purchase'), ('sell', 'Sale'), ('cross', 'Cross'), ('cash', 'Cash balance')], max_length=5)),
                ('due', models.DateField()),
                ('role', models.CharField(blank=True, choices=[('late', 'Late'), ('affected', 'Affected')], max_length=8)),
                ('cause', models.CharField(blank=True, choices=[('shares', 'For lack of shares'), ('cash', 'For lack of cash'), ('pool', "For lack of the CCV's cash")], max_length=6)),
                ('last_day', models.DateField(null=True)),
                ('quantity', models.BigIntegerField()),
                ('amount', models.BigIntegerField()),
                ('held', models.BigIntegerField()),
                ('account', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='agents.positionaccount')),
                ('security', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='market.security')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Run',
            fields=[
                ('id', models.BigIntegerField(primary_key=True, serialize=False)),
                ('side', models.CharField(choices=[('buy', 'Purchase'), ('sell', 'Sale'), ('cross', 'Cross'), ('cash', 'Cash balance')], max_length=5)),
                ('quantity', models.BigIntegerField()),
                ('amount', models.BigIntegerField()),
                ('used', models.BigIntegerField()),
                ('used_amount', models.BigIntegerField()),
                ('held', models.BigIntegerField()),
                ('early', models.BooleanField(help_text='Covered by an early delivery.')),
                ('answered', models.BooleanField(help_text='Registered under article 330 or 331.')),
                ('loan', models.BooleanField(help_text="A lender waits here in a buyer's place.")),
                ('role', models.CharField(blank=True, choices=[('late', 'Late'), ('affected', 'Affected')], help_text='As last declared.', max_length=8)),
                ('cause', models.CharField(blank=True, choices=[('shares', 'For lack of shares'), ('cash', 'For lack of cash'), ('pool', "For lack of the CCV's cash")], max_length=6)),
                ('place', models.IntegerField(help_text="Its net's place in the queue when the role was declared.")),
                ('late_since', models.DateField(help_text='When it was first declared late in cash.', null=True)),
                ('last_day', models.DateField(null=True)),
                ('lots', models.BinaryField(help_text='Its members, packed as settlement.rules.lots.LOT.')),
                ('account', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='agents.positionaccount')),
                ('batch', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='settlement.batch')),
                ('security', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='market.security')),
            ],
        ),
        migrations.CreateModel(
            name='Movement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('date', models.DateField()),
                ('kind', models.CharField(choices=[('crossed', 'Extinguished as a cross'), ('offset', 'Netted'), ('settled', 'Settled'), ('cash_settled', 'Settled in cash (LEE)'), ('restated', 'Restated')], max_length=12)),
                ('first_share', models.BigIntegerField(help_text='How many had left the run before.')),
                ('quantity', models.BigIntegerField()),
                ('amount', models.BigIntegerField()),
                ('account', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='agents.positionaccount')),
                ('security', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='market.security')),
                ('run', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='settlement.run')),
            ],
        ),
        migrations.CreateModel(
            name='TradeEvent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('side', models.CharField(choices=[('buy', 'Purchase'), ('sell', 'Sale'), ('cross', 'Cross'), ('cash', 'Cash balance')], max_length=5)),
                ('kind', models.CharField(choices=[('reassigned', 'Assigned to another clearing agent'), ('other_agent', 'Registered with another clearing agent (330)'), ('within_limit', 'Registered within the limit (331)'), ('corrected', 'Registration corrected (334)'), ('held', 'Held'), ('released', 'Released'), ('lapsed', 'The hold lapsed'), ('early_requested', 'Early delivery requested'), ('early_linked', 'Delivered early'), ('early_returned', 'Early delivery returned')], max_length=20)),
                ('at', models.DateTimeField()),
                ('actor', models.CharField(max_length=150)),
                ('quantity', models.BigIntegerField(default=0)),
                ('trade', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='settlement.trade')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Detour',
            fields=[
                ('trade', models.OneToOneField(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, primary_key=True, related_name='detour', serialize=False, to='settlement.trade')),
                ('status', models.CharField(choices=[('assigned', 'Assigned'), ('pending_with_guarantee', 'Pending with guarantee'), ('pending_without_guarantee', 'Pending without guarantee'), ('registered', 'Registered'), ('rejected', 'Rejected'), ('cancelled', 'Cancelled')], help_text='Pending is without guarantee here.', max_length=25)),
                ('seller_short', models.BooleanField(default=False)),
                ('buyer_short', models.BooleanField(default=False)),
                ('seller_answered', models.BooleanField(default=False, help_text='Registered under article 330 or 331.')),
                ('buyer_answered', models.BooleanField(default=False)),
                ('decided_at', models.DateTimeField(help_text='When it stopped being pending, or was cancelled.', null=True)),
                ('held', models.BigIntegerField(default=0, help_text='Until it is netted; then its run says.')),
                ('early', models.CharField(blank=True, choices=[('requested', 'Awaiting the depository'), ('linked', 'Delivered early'), ('moved', 'Moved to the settlement account'), ('returned', 'Returned')], max_length=9)),
                ('passed', models.BooleanField(default=False, help_text='Netting has taken it in, or left it out for good.')),
                ('buyer', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.positionaccount')),
                ('seller', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.positionaccount')),
            ],
        ),
        migrations.AddConstraint(
            model_name='trade',
            constraint=models.UniqueConstraint(fields=('folio', 'trade_date', 'exchange', 'revision'), name='one_trade_a_folio'),
        ),
        migrations.AddIndex(
            model_name='run',
            index=models.Index(fields=['batch', 'account', 'security'], name='settlement__batch_i_3af2ca_idx'),
        ),
        migrations.AddIndex(
            model_name='run',
            index=models.Index(condition=models.Q(('used__lt', models.F('quantity'))), fields=['account'], name='run_open'),
        ),
        migrations.AddConstraint(
            model_name='run',
            constraint=models.CheckConstraint(condition=models.Q(('held__gte', 0), ('used__gte', 0), ('used__lte', django.db.models.expressions.CombinedExpression(models.F('quantity'), '-', models.F('held')))), name='run_within_its_shares'),
        ),
        migrations.AddIndex(
            model_name='movement',
            index=models.Index(fields=['date', 'account'], name='settlement__date_47430c_idx'),
        ),
        migrations.AddIndex(
            model_name='movement',
            index=models.Index(fields=['run'], name='settlement__run_id_a0ec2d_idx'),
        ),
        migrations.AddIndex(
            model_name='detour',
            index=models.Index(condition=models.Q(('passed', False)), fields=['status'], name='detour_waiting'),
        ),
        migrations.AddIndex(
            model_name='detour',
            index=models.Index(fields=['decided_at'], name='settlement__decided_9d74fa_idx'),
        ),
    ]
