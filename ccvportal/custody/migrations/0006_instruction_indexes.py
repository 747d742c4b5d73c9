from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('agents', '0003_directions_and_limit_findings'),
        ('custody', '0005_locations'),
        ('ledger', '0002_accounts_in_transit'),
    ]

    operations = [
        migrations.AddIndex(
            model_name='instruction',
            index=models.Index(condition=models.Q(('contested__gt', 0)), fields=['id'], name='contested_instructions'),
        ),
        migrations.AddIndex(
            model_name='instruction',
            index=models.Index(condition=models.Q(('cause', ''), _negated=True), fields=['kind', 'cause'], name='instructions_by_cause'),
        ),
    ]
