import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('agents', '0001_initial'),
        ('common', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='AddedInfraction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.CharField(max_length=16, unique=True)),
                ('type', models.CharField(max_length=1)),
                ('minimum', models.PositiveIntegerField()),
                ('maximum', models.PositiveIntegerField()),
                ('norm', models.CharField(max_length=100)),
                ('description', models.CharField(max_length=300)),
                ('effective_from', models.DateField()),
                ('announced_at', models.DateTimeField()),
                ('author', models.CharField(max_length=150)),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Inspection',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(unique=True)),
                ('findings', models.JSONField(default=list, help_text="[article, agent's code] of each check that failed.")),
            ],
        ),
        migrations.CreateModel(
            name='Survey',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('day', models.DateField(unique=True)),
            ],
        ),
        migrations.CreateModel(
            name='Filing',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reference', models.CharField(max_length=60, unique=True)),
                ('kind', models.CharField(max_length=12)),
                ('arose_on', models.DateField(help_text='The day of the event or request; the first of the month if periodic.')),
                ('due', models.DateField()),
                ('subject', models.TextField(blank=True)),
                ('delivered_at', models.DateTimeField(help_text='Of the delivery that was not returned.', null=True)),
                ('judged', models.BooleanField(default=False, help_text='Its deadline has passed and has been looked at.')),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.agent')),
            ],
        ),
        migrations.CreateModel(
            name='Delivery',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.PositiveSmallIntegerField()),
                ('at', models.DateTimeField()),
                ('actor', models.CharField(max_length=150)),
                ('note', models.TextField(blank=True)),
                ('status', models.CharField(choices=[('received', 'Awaiting review'), ('accepted', 'Accepted by the CCV'), ('returned', 'Returned by the CCV')], default='received', max_length=8)),
                ('reviewed_at', models.DateTimeField(null=True)),
                ('reviewed_by', models.CharField(blank=True, max_length=150)),
                ('reason', models.TextField(blank=True)),
                ('document', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='common.document')),
                ('filing', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='deliveries', to='discipline.filing')),
            ],
            options={
                'ordering': ['number'],
            },
        ),
        migrations.CreateModel(
            name='Case',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('state', models.CharField(db_index=True, max_length=20)),
                ('due_at', models.DateTimeField(db_index=True, help_text="When the state's term ends.", null=True)),
                ('number', models.CharField(max_length=12, unique=True)),
                ('key', models.CharField(help_text='What it is for, so as to propose it once.', max_length=200, unique=True)),
                ('origin', models.CharField(choices=[('detected', 'Detected by the system'), ('staff', "Proposed by the CCV's staff"), ('complaint', "An agent's complaint")], max_length=10)),
                ('infraction', models.CharField(blank=True, help_text='Empty until the director chooses one.', max_length=16)),
                ('type', models.CharField(default='?', max_length=1)),
                ('deadline', models.DateField(help_text='The day of the breach: the last on which it could have been met.')),
                ('continuing', models.BooleanField(db_index=True, default=False, help_text='Arrears that still last.')),
                ('facts', models.TextField(blank=True)),
                ('evidence', models.JSONField(default=list, help_text='[English label, value] pairs.')),
                ('days', models.PositiveIntegerField(default=0, help_text='The fine last sought or decided.')),
                ('acquitted', models.BooleanField(default=False)),
                ('costs', models.BigIntegerField(default=0)),
                ('costs_on_agent', models.BooleanField(default=False)),
                ('costs_paid', models.BooleanField(default=False)),
                ('known_to_agent', models.BooleanField(default=False)),
                ('known_to_board', models.BooleanField(default=False)),
                ('published_at', models.DateTimeField(null=True)),
                ('privileged', models.BooleanField(default=False)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.agent')),
                ('complainant', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.agent')),
                ('follows', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='discipline.case')),
                ('filing', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='cases', to='discipline.filing')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Measure',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('days', models.PositiveIntegerField()),
                ('unit', models.CharField(max_length=12)),
                ('unit_value', models.BigIntegerField()),
                ('served_at', models.DateTimeField(null=True)),
                ('pay_by', models.DateField(null=True)),
                ('paid', models.BigIntegerField(default=0, help_text='Less what was refunded.')),
                ('revoked', models.BooleanField(default=False)),
                ('effective_on', models.DateField(help_text='Of a type D measure (612).', null=True)),
                ('remedy_by', models.DateField(help_text='The last day to file and avoid the next measure.', null=True)),
                ('remedy_watched', models.BooleanField(db_index=True, default=False)),
                ('case', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='measure', to='discipline.case')),
            ],
        ),
        migrations.CreateModel(
            name='Motion',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('state', models.CharField(db_index=True, max_length=20)),
                ('due_at', models.DateTimeField(db_index=True, help_text="When the state's term ends.", null=True)),
                ('number', models.PositiveSmallIntegerField()),
                ('offeror', models.CharField(blank=True, help_text='Empty for a requirement.', max_length=12)),
                ('term', models.PositiveSmallIntegerField(default=0, help_text="A requirement's business days.")),
                ('case', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='motions', to='discipline.case')),
            ],
            options={
                'ordering': ['number'],
            },
        ),
        migrations.CreateModel(
            name='Seat',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('part', models.CharField(max_length=12)),
                ('case', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='seats', to='discipline.case')),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.CreateModel(
            name='SpecialAudit',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reference', models.CharField(max_length=40, unique=True)),
                ('ground', models.CharField(choices=[('513.I', 'A request cannot obtain the information needed (513.I)'), ('513.II', "The external auditor's opinion has a reservation (513.II)")], max_length=6)),
                ('programme', models.TextField()),
                ('ordered_at', models.DateTimeField()),
                ('ordered_by', models.CharField(max_length=150)),
                ('concluded_at', models.DateTimeField(null=True)),
                ('findings', models.TextField(blank=True)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.agent')),
                ('report', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='common.document')),
            ],
        ),
        migrations.CreateModel(
            name='Conflict',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reason', models.TextField()),
                ('declared_at', models.DateTimeField()),
                ('declared_by', models.CharField(max_length=150)),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.agent')),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('user', 'agent'), name='one_conflict')],
            },
        ),
        migrations.CreateModel(
            name='Entry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.PositiveIntegerField()),
                ('track', models.PositiveSmallIntegerField(default=0, help_text="A motion's number; 0 for the case itself.")),
                ('at', models.DateTimeField()),
                ('actor', models.CharField(max_length=150)),
                ('actor_name', models.CharField(blank=True, max_length=300)),
                ('part', models.CharField(max_length=12)),
                ('action', models.CharField(max_length=24)),
                ('article', models.CharField(max_length=12)),
                ('source', models.CharField(blank=True, max_length=20)),
                ('target', models.CharField(max_length=20)),
                ('text', models.TextField(blank=True)),
                ('details', models.JSONField(default=dict)),
                ('to_agent', models.BooleanField(default=False)),
                ('case', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='entries', to='discipline.case')),
                ('document', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='common.document')),
            ],
            options={
                'ordering': ['number'],
                'constraints': [models.UniqueConstraint(fields=('case', 'number'), name='one_entry_number')],
            },
        ),
        migrations.AddIndex(
            model_name='filing',
            index=models.Index(fields=['judged', 'due'], name='discipline__judged_534603_idx'),
        ),
        migrations.AddConstraint(
            model_name='delivery',
            constraint=models.UniqueConstraint(fields=('filing', 'number'), name='one_delivery_number'),
        ),
    ]
