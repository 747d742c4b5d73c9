from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='Heartbeat',
            fields=[
                ('part', models.CharField(choices=[('beat', 'Beat'), ('timetable', 'Timetable'), ('general', 'General')], max_length=12, primary_key=True, serialize=False)),
                ('at', models.DateTimeField()),
            ],
        ),
    ]
