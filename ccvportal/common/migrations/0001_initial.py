import django.contrib.auth.models
import django.contrib.auth.validators
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('auth', '0012_alter_user_first_name_max_length'),
    ]

    operations = [
        migrations.CreateModel(
            name='AuditEntry',
            fields=[
                ('sequence', models.BigIntegerField(primary_key=True, serialize=False)),
                ('at', models.DateTimeField(db_index=True)),
                ('actor', models.CharField(db_index=True, max_length=150)),
                ('action', models.CharField(db_index=True, max_length=60)),
                ('subject', models.TextField()),
                ('agent', models.CharField(blank=True, max_length=20)),
                ('details', models.TextField(help_text='JSON, kept as the very text that was hashed.')),
                ('encoding', models.PositiveSmallIntegerField()),
                ('digest', models.CharField(max_length=64)),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='AuditHead',
            fields=[
                ('id', models.PositiveSmallIntegerField(default=1, primary_key=True, serialize=False)),
                ('sequence', models.BigIntegerField(default=0)),
                ('digest', models.CharField(blank=True, max_length=64)),
            ],
        ),
        migrations.CreateModel(
            name='Document',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('sha256', models.CharField(db_index=True, max_length=64)),
                ('name', models.CharField(max_length=150)),
                ('media_type', models.CharField(max_length=100)),
                ('size', models.PositiveIntegerField()),
                ('stored_at', models.DateTimeField()),
                ('stored_by', models.CharField(max_length=150)),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='User',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('password', models.CharField(max_length=128, verbose_name='password')),
                ('last_login', models.DateTimeField(blank=True, null=True, verbose_name='last login')),
                ('is_superuser', models.BooleanField(default=False, help_text='Designates that this user has all permissions without explicitly assigning them.', verbose_name='superuser status')),
                ('username', models.CharField(error_messages={'unique': 'A user with that username already exists.'}, help_text='Required. 150 characters or fewer. Letters, digits and @/./+/-/_ only.', max_length=150, unique=True, validators=[django.contrib.auth.validators.UnicodeUsernameValidator()], verbose_name='username')),
                ('first_name', models.CharField(blank=True, max_length=150, verbose_name='first name')),
                ('last_name', models.CharField(blank=True, max_length=150, verbose_name='last name')),
                ('email', models.EmailField(blank=True, max_length=254, verbose_name='email address')),
                ('is_staff', models.BooleanField(default=False, help_text='Designates whether the user can log into this admin site.', verbose_name='staff status')),
                ('is_active', models.BooleanField(default=True, help_text='Designates whether this user should be treated as active. Unselect this instead of deleting accounts.', verbose_name='active')),
                ('date_joined', models.DateTimeField(default=django.utils.timezone.now, verbose_name='date joined')),
                ('roles', models.JSONField(default=list)),
                ('language', models.CharField(default='es-mx', max_length=8)),
                ('groups', models.ManyToManyField(blank=True, help_text='The groups this user belongs to. A user will get all permissions granted to each of their groups.', related_name='user_set', related_query_name='user', to='auth.group', verbose_name='groups')),
                ('user_permissions', models.ManyToManyField(blank=True, help_text='Specific permissions for this user.', related_name='user_set', related_query_name='user', to='auth.permission', verbose_name='user permissions')),
            ],
            options={
                'verbose_name': 'user',
                'verbose_name_plural': 'users',
                'abstract': False,
            },
            managers=[
                ('objects', django.contrib.auth.models.UserManager()),
            ],
        ),
        migrations.CreateModel(
            name='Installation',
            fields=[
                ('id', models.PositiveSmallIntegerField(default=1, primary_key=True, serialize=False)),
                ('mode', models.CharField(choices=[('live', 'Live'), ('demo', 'Demo'), ('replay', 'Replay')], default='live', max_length=8)),
                ('started_on', models.DateField(help_text="The timetable's first day; empty in first set-up.", null=True)),
                ('simulated_now', models.DateTimeField(null=True)),
            ],
            options={
                'constraints': [models.CheckConstraint(condition=models.Q(('id', 1)), name='one_installation'), models.CheckConstraint(condition=models.Q(models.Q(('mode', 'live'), _negated=True), ('simulated_now', None), _connector='OR'), name='live_clock_is_real')],
            },
        ),
        migrations.CreateModel(
            name='Notice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('topic', models.CharField(choices=[('calls', 'Calls'), ('collateral', 'Collateral'), ('suspensions', 'Suspensions'), ('trades', 'Trades'), ('settlement', 'Settlement'), ('fails', 'Fails and last days'), ('penalties', 'Penalties'), ('defaults', 'Defaults'), ('filings', 'Filings'), ('sanctions', 'Sanctions'), ('fees', 'Fees'), ('registry', 'Registry'), ('rules', 'Rule changes and circulars'), ('approvals', 'Approvals'), ('access', 'Users and access'), ('operations', 'Running the day')], max_length=20)),
                ('kind', models.CharField(help_text='A stable name, such as call.issued.', max_length=60)),
                ('audience', models.CharField(choices=[('agent', 'Agent'), ('agents', 'Agents'), ('role', 'Role')], max_length=8)),
                ('recipient', models.CharField(blank=True, help_text="An agent's code, or a role.", max_length=20)),
                ('message', models.TextField(help_text='English, with %(name)s places; translated when it is read.')),
                ('values', models.JSONField(default=dict)),
                ('subject', models.CharField(blank=True, help_text='The natural key of what it is about.', max_length=120)),
                ('link', models.CharField(blank=True, max_length=300)),
                ('deadline', models.DateTimeField(null=True)),
            ],
            options={
                'indexes': [models.Index(fields=['audience', 'recipient', 'id'], name='common_noti_audienc_84c8c7_idx'), models.Index(fields=['subject'], name='common_noti_subject_adae07_idx')],
            },
        ),
    ]
