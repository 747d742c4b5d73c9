import django.db.models.deletion
import django.db.models.expressions
from django.db import migrations, models


def note_the_past(apps, _editor):
    last = apps.get_model("ledger", "Posting").objects.aggregate(last=models.Max("pk"))["last"]
    if last:
        apps.get_model("custody", "UninstructedPast").objects.create(last_posting=last)


class Migration(migrations.Migration):

    dependencies = [
        ('agents', '0003_directions_and_limit_findings'),
        ('custody', '0002_expectations'),
        ('ledger', '0002_accounts_in_transit'),
    ]

    operations = [
        migrations.CreateModel(
            name='UninstructedPast',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('last_posting', models.BigIntegerField()),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Instruction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reference', models.CharField(max_length=16, unique=True)),
                ('kind', models.CharField(choices=[('pay_out', 'Pay-out'), ('standing_order', 'Standing order'), ('sweep', 'Sweep'), ('withdrawal', 'Withdrawal'), ('early_delivery_return', 'Early delivery returned'), ('loan_return', 'Shares returned to a lender'), ('close_out', "To a default's broker"), ('collateral_sale', 'Collateral sold'), ('maturity', 'Collateral matured'), ('suspense_return', 'Suspense returned'), ('refund', 'Refund'), ('costs', 'Costs of a procedure'), ('corporate_action', 'Dividend given back'), ('own_transfer', "Between the CCV's accounts"), ('bank_transfer', "To or from the CCV's bank")], max_length=24)),
                ('state', models.CharField(choices=[('queued', 'Queued'), ('sent', 'Sent'), ('accepted', 'Accepted'), ('confirmed', 'Confirmed'), ('rejected', 'Rejected'), ('cancelled', 'Cancelled')], max_length=10)),
                ('asset', models.CharField(help_text="MXN, or a security's key.", max_length=40)),
                ('amount', models.BigIntegerField(help_text='Centavos or shares.')),
                ('confirmed', models.BigIntegerField(default=0)),
                ('returned', models.BigIntegerField(default=0, help_text='Rejected or cancelled.')),
                ('undelivered', models.BigIntegerField(default=0, help_text='Came back, and awaits a new instruction.')),
                ('contested', models.BigIntegerField(default=0, help_text='Came back, yet the depository says it paid.')),
                ('cause', models.TextField(blank=True, help_text='The folio or key of what gave rise to it.')),
                ('reason', models.TextField(blank=True, help_text='Why it was rejected or cancelled.')),
                ('source_owner', models.CharField(blank=True, max_length=20)),
                ('source_kind', models.CharField(blank=True, help_text="Blank in the CCV's own transfers.", max_length=20)),
                ('from_account', models.CharField(blank=True, help_text="The CCV's, at the depository.", max_length=100)),
                ('account', models.CharField(blank=True, help_text='Where it goes. Blank while it waits.', max_length=100)),
                ('date', models.DateField(db_index=True)),
                ('written_at', models.DateTimeField()),
                ('sent_at', models.DateTimeField(help_text='The last time.', null=True)),
                ('times_sent', models.IntegerField(default=0)),
                ('to_resend', models.BooleanField(default=False)),
                ('answer_by', models.DateTimeField(help_text='Empty while it waits for an account or a person.', null=True)),
                ('flagged_at', models.DateTimeField(null=True)),
                ('ended_at', models.DateTimeField(null=True)),
                ('agent', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='instructions', to='agents.agent')),
                ('posting', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='ledger.posting')),
                ('replaces', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='replacements', to='custody.instruction')),
            ],
        ),
        migrations.CreateModel(
            name='InstructionEvent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('addressed', 'Given its account'), ('resend', 'To be sent again'), ('accepted', 'Accepted'), ('confirmed', 'Confirmed'), ('rejected', 'Rejected'), ('cancelled', 'Cancelled'), ('overdue', 'Flagged as overdue'), ('restated', 'Restated by a split'), ('replaced', 'Instructed anew'), ('contested', 'Confirmed after it had come back'), ('charged', 'Booked as paid after all'), ('dismissed', 'Found not to have been paid')], max_length=10)),
                ('identity', models.TextField(blank=True, help_text="What tells the depository's replies apart.")),
                ('stated', models.BigIntegerField(help_text="The reply's own figure, if it had one.", null=True)),
                ('moved', models.BigIntegerField(default=0)),
                ('note', models.TextField(blank=True)),
                ('by_hand', models.BooleanField(default=False)),
                ('at', models.DateTimeField()),
                ('actor', models.CharField(max_length=150)),
                ('instruction', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='events', to='custody.instruction')),
                ('posting', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='ledger.posting')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.AddIndex(
            model_name='instruction',
            index=models.Index(condition=models.Q(('ended_at', None)), fields=['id'], name='open_instructions'),
        ),
        migrations.AddIndex(
            model_name='instruction',
            index=models.Index(condition=models.Q(('returned__gt', 0)), fields=['date'], name='returned_instructions'),
        ),
        migrations.AddConstraint(
            model_name='instruction',
            constraint=models.CheckConstraint(condition=models.Q(('amount__gte', django.db.models.expressions.CombinedExpression(models.F('confirmed'), '+', models.F('returned'))), ('confirmed__gte', 0), ('returned__gte', 0)), name='instruction_adds_up'),
        ),
        migrations.RunPython(note_the_past, migrations.RunPython.noop),
    ]
