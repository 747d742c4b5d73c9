import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='RateFetch',
            fields=[
                ('id', models.PositiveSmallIntegerField(default=1, primary_key=True, serialize=False)),
                ('tried_at', models.DateTimeField()),
                ('not_before', models.DateTimeField(help_text='No request is sent until then.')),
                ('succeeded_at', models.DateTimeField(null=True)),
                ('failure', models.TextField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name='Upload',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.PositiveIntegerField(unique=True)),
                ('kind', models.CharField(max_length=20)),
                ('name', models.CharField(max_length=255)),
                ('sha256', models.CharField(max_length=64)),
                ('options', models.JSONField(help_text='What the user told the reader.')),
                ('language', models.CharField(help_text='Of its warnings and causes.', max_length=10)),
                ('uploaded_by', models.CharField(max_length=150)),
                ('uploaded_at', models.DateTimeField()),
                ('state', models.CharField(choices=[('checking', 'Checking'), ('ready', 'To confirm'), ('loading', 'Loading'), ('loaded', 'Loaded'), ('refused', 'Refused'), ('discarded', 'Discarded')], db_index=True, default='checking', max_length=10)),
                ('findings', models.JSONField(default=dict, help_text='A `preview.Findings`.')),
                ('confirmed_by', models.CharField(blank=True, max_length=150)),
                ('confirmed_at', models.DateTimeField(null=True)),
                ('claimed_at', models.DateTimeField(help_text='When a worker took it up, on the real clock.', null=True)),
                ('attempts', models.PositiveSmallIntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name='BadRow',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('row', models.PositiveIntegerField(null=True)),
                ('column', models.CharField(blank=True, max_length=40)),
                ('cause', models.TextField()),
                ('cells', models.JSONField(default=list, help_text='The row as it was written.')),
                ('upload', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='bad_rows', to='imports.upload')),
            ],
        ),
    ]
