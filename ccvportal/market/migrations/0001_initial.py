import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='BarsVersion',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('token', models.CharField(max_length=32)),
            ],
        ),
        migrations.CreateModel(
            name='Security',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=40, unique=True)),
                ('market', models.CharField(choices=[('domestic', 'Domestic'), ('foreign', 'Foreign (SIC)')], max_length=8)),
                ('isin', models.CharField(blank=True, max_length=12)),
                ('name', models.CharField(blank=True, max_length=200)),
                ('matures_on', models.DateField(null=True)),
                ('redemption_price', models.BigIntegerField(help_text='Millionths paid for each at maturity.', null=True)),
            ],
            options={
                'ordering': ['key'],
            },
        ),
        migrations.CreateModel(
            name='Rate',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(choices=[('TIIE28', '28-day TIIE, per cent'), ('FIX', 'FIX, pesos to the dollar')], max_length=10)),
                ('date', models.DateField()),
                ('value', models.BigIntegerField(help_text='Millionths.')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('name', 'date'), name='one_rate_a_day')],
            },
        ),
        migrations.CreateModel(
            name='Eligibility',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('haircut', models.IntegerField(help_text='Millionths of its value.', null=True)),
                ('effective_from', models.DateField()),
                ('author', models.CharField(max_length=150)),
                ('security', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='eligibility', to='market.security')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='LastTrade',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('millisecond', models.IntegerField(help_text='Since midnight in Mexico City.')),
                ('price', models.BigIntegerField()),
                ('security', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='last_trades', to='market.security')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('security', 'date'), name='one_last_trade_a_day')],
            },
        ),
        migrations.CreateModel(
            name='Bar',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('open', models.BigIntegerField()),
                ('high', models.BigIntegerField()),
                ('low', models.BigIntegerField()),
                ('close', models.BigIntegerField()),
                ('security', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='bars', to='market.security')),
            ],
            options={
                'indexes': [models.Index(fields=['date', 'security', 'close'], name='closes_by_date')],
                'constraints': [models.UniqueConstraint(fields=('security', 'date'), name='one_bar_a_day')],
            },
        ),
        migrations.CreateModel(
            name='Split',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('effective_on', models.DateField()),
                ('new', models.PositiveIntegerField()),
                ('old', models.PositiveIntegerField()),
                ('security', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='splits', to='market.security')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('security', 'effective_on'), name='one_split_a_day')],
            },
        ),
    ]
