import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('agents', '0001_initial'),
        ('web', '0002_commands'),
    ]

    operations = [
        migrations.AddField(
            model_name='approval',
            name='amount',
            field=models.BigIntegerField(help_text='Centavos or shares of the asset.', null=True),
        ),
        migrations.AddField(
            model_name='approval',
            name='asset',
            field=models.CharField(blank=True, default='', max_length=40),
        ),
        migrations.AddField(
            model_name='approval',
            name='concerns',
            field=models.ForeignKey(help_text='Whom it is about, not whose.', null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.agent'),
        ),
    ]
