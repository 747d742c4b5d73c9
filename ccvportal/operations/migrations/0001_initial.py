import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='DayClose',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(unique=True)),
                ('at', models.DateTimeField()),
                ('last_trade', models.BigIntegerField()),
                ('determined_to', models.BigIntegerField(help_text='The last trade id that a determination had covered.')),
                ('last_movement', models.BigIntegerField()),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Postponement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(db_index=True)),
                ('after', models.DateTimeField()),
                ('minutes', models.PositiveSmallIntegerField()),
                ('reason', models.TextField()),
                ('author', models.CharField(max_length=150)),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='StepFailure',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('step', models.CharField(max_length=40)),
                ('at', models.DateTimeField(db_index=True)),
                ('failed_at', models.DateTimeField(help_text='By the real clock.')),
                ('error', models.TextField()),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='KeptDetours',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('status', models.CharField(max_length=25)),
                ('content', models.BinaryField(help_text="Little-endian int64: the trades' ids, their sellers, their buyers.")),
                ('close', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='detours', to='operations.dayclose')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='StepRun',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('step', models.CharField(max_length=40)),
                ('at', models.DateTimeField()),
                ('phase', models.PositiveSmallIntegerField()),
                ('state', models.CharField(choices=[('done', 'Done'), ('collapsed', 'Left to its next turn after an outage'), ('waiting', 'Waiting for staff to confirm'), ('skipped', 'Skipped by staff')], max_length=9)),
                ('finished_at', models.DateTimeField(help_text="By the installation's clock.")),
                ('milliseconds', models.PositiveIntegerField(default=0)),
                ('result', models.JSONField(default=dict)),
                ('decided_by', models.CharField(blank=True, max_length=150)),
                ('reason', models.TextField(blank=True)),
            ],
            options={
                'indexes': [models.Index(fields=['step', 'at'], name='operations__step_228661_idx'), models.Index(fields=['at', 'phase'], name='operations__at_67d213_idx'), models.Index(condition=models.Q(('state', 'waiting')), fields=['at'], name='step_waiting')],
                'constraints': [models.UniqueConstraint(fields=('date', 'step', 'at'), name='one_turn_of_a_step')],
            },
        ),
        migrations.CreateModel(
            name='KeptReport',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=40)),
                ('columns', models.JSONField()),
                ('content', models.BinaryField(help_text='The rows, as compressed JSON.')),
                ('close', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='reports', to='operations.dayclose')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('close', 'name'), name='one_report_a_close')],
            },
        ),
    ]
