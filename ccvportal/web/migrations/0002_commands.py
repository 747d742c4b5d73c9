from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('web', '0001_initial'),
    ]

    operations = [
        migrations.AddField(
            model_name='approval',
            name='arguments',
            field=models.JSONField(default=dict, help_text="The command's arguments."),
        ),
        migrations.AddField(
            model_name='approval',
            name='command',
            field=models.CharField(blank=True, default='', help_text='Blank if it holds a form.', max_length=80),
        ),
        migrations.AddField(
            model_name='approval',
            name='subject_keys',
            field=models.JSONField(default=dict, help_text='What names its object, for a link to its page.'),
        ),
        migrations.AlterField(
            model_name='approval',
            name='entries',
            field=models.JSONField(default=dict, help_text="The form's raw values."),
        ),
    ]
