import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Agent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.CharField(max_length=20, unique=True)),
                ('name', models.CharField(max_length=200)),
                ('kind', models.CharField(choices=[('clearing', 'Clearing agent'), ('non_clearing', 'Non-clearing agent'), ('emergent', 'Emergent agent')], max_length=12)),
                ('starts_on', models.DateField(null=True)),
                ('ends_on', models.DateField(help_text='The first day on which it is no longer a member.', null=True)),
                ('in_group', models.BooleanField(default=False, help_text='Belongs to a financial group (505.III).')),
                ('sweep', models.BooleanField(default=True, help_text='Its settlement account is emptied at the close.')),
                ('pay_out_surplus', models.BooleanField(default=False, help_text='After each cycle it is paid what it no longer needs that day.')),
            ],
            options={
                'ordering': ['code'],
            },
        ),
        migrations.CreateModel(
            name='Limit',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('amount', models.BigIntegerField()),
                ('effective_at', models.DateTimeField()),
                ('author', models.CharField(max_length=150)),
                ('set_at', models.DateTimeField()),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='limits', to='agents.agent')),
                ('clearing_agent', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='limits_granted', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Membership',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='memberships', to='agents.agent')),
                ('user', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='membership', to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.CreateModel(
            name='Sponsorship',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('priority', models.PositiveSmallIntegerField()),
                ('starts_on', models.DateField()),
                ('ends_on', models.DateField(help_text='The first day on which it no longer holds.', null=True)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='sponsorships', to='agents.agent')),
                ('clearing_agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='sponsored', to='agents.agent')),
            ],
            options={
                'ordering': ['priority', 'id'],
            },
        ),
        migrations.CreateModel(
            name='PositionAccount',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='position_accounts', to='agents.agent')),
                ('clearing_agent', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='cleared_accounts', to='agents.agent')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('agent', 'clearing_agent'), name='one_account_a_pair'), models.UniqueConstraint(condition=models.Q(('clearing_agent', None)), fields=('agent',), name='one_unassigned_account')],
            },
        ),
        migrations.CreateModel(
            name='Suspension',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('temporary', 'Temporary'), ('definitive', 'Definitive')], max_length=10)),
                ('cause', models.CharField(choices=[('call', 'A call was not covered in time (444, 447, 449, 450)'), ('cover', 'It did not cover its non-clearing agent (447.II)'), ('clearing_fund', 'It did not pay into the clearing fund (433, 447.V)'), ('cash_settlement', 'It did not pay a cash settlement (447.IV, 450.III)'), ('unfulfilled', 'An obligation was declared unfulfilled (377)'), ('acceptance', 'It refused to accept a cash settlement (4021.V)'), ('decision', 'By decision of the CCV or of an authority (4021.VI)')], max_length=20)),
                ('reason', models.TextField(blank=True)),
                ('started_at', models.DateTimeField()),
                ('ended_at', models.DateTimeField(null=True)),
                ('annulled', models.BooleanField(default=False)),
                ('annulment_reason', models.TextField(blank=True)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='suspensions', to='agents.agent')),
            ],
            options={
                'constraints': [models.UniqueConstraint(condition=models.Q(('ended_at', None)), fields=('agent',), name='one_suspension_at_a_time')],
            },
        ),
    ]
