import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('agents', '0002_accreditation'),
    ]

    operations = [
        migrations.CreateModel(
            name='Direction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('starts_on', models.DateField()),
                ('author', models.CharField(max_length=150)),
                ('set_at', models.DateTimeField()),
                ('agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='directions', to='agents.agent')),
                ('clearing_agent', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.agent')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='LimitFinding',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('by_method', models.BigIntegerField()),
                ('reason', models.TextField()),
                ('author', models.CharField(max_length=150)),
                ('at', models.DateTimeField()),
                ('limit', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='findings', to='agents.limit')),
            ],
            options={
                'abstract': False,
            },
        ),
    ]
