import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('agents', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Approval',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(help_text="Random, so it tells nothing of others'.", max_length=16, unique=True)),
                ('action', models.CharField(help_text='The name of its route.', max_length=80)),
                ('address', models.TextField(help_text='The path that it was entered at, which names its object.')),
                ('entries', models.JSONField(help_text="The form's raw values.")),
                ('terms', models.JSONField(help_text='Its labels in English, each with its value as the requester saw it.')),
                ('subject', models.TextField(blank=True)),
                ('behalf_reason', models.TextField(blank=True, help_text='Why staff entered it for the agent (art. 717).')),
                ('approvers', models.CharField(help_text='The roles that may decide, each between commas.', max_length=300)),
                ('requested_at', models.DateTimeField()),
                ('state', models.CharField(choices=[('waiting', 'Waiting'), ('approved', 'Approved'), ('declined', 'Declined'), ('withdrawn', 'Withdrawn')], db_index=True, default='waiting', max_length=10, verbose_name='State')),
                ('decided_at', models.DateTimeField(null=True)),
                ('outcome', models.TextField(blank=True, help_text='What the action did, or why it was declined.')),
                ('agent', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='agents.agent')),
                ('decided_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('requested_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.CreateModel(
            name='Attachment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('field', models.CharField(max_length=80)),
                ('name', models.CharField(max_length=255)),
                ('content', models.BinaryField()),
                ('approval', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='attachments', to='web.approval')),
            ],
        ),
        migrations.CreateModel(
            name='Submission',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=255)),
                ('fingerprint', models.CharField(max_length=64)),
                ('answer', models.JSONField()),
                ('created_at', models.DateTimeField(auto_now_add=True, db_index=True)),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.AddConstraint(
            model_name='approval',
            constraint=models.CheckConstraint(condition=models.Q(('decided_by', models.F('requested_by')), ('state', 'approved'), _negated=True), name='nobody_approves_their_own'),
        ),
        migrations.AddConstraint(
            model_name='submission',
            constraint=models.UniqueConstraint(fields=('user', 'key'), name='one_submission_a_key'),
        ),
    ]
