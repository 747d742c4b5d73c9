from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('interchange', '0011_pending_reviews'),
    ]

    operations = [
        migrations.AddField(
            model_name='depositorystatement',
            name='asked_again_at',
            field=models.DateTimeField(help_text='By the real clock, while that review has yet to compare its day again.', null=True),
        ),
    ]
