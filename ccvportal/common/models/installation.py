from django.db import models

from ccvportal.common.compiled import all_rows


class Installation(models.Model):
    """The one row that says what this database is for. Without it, the database is live and not set up."""

    class Mode(models.TextChoices):
        LIVE = "live"
        DEMO = "demo"
        REPLAY = "replay"

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    mode = models.CharField(max_length=8, choices=Mode, default=Mode.LIVE)
    started_on = models.DateField(null=True, help_text="The timetable's first day; empty in first set-up.")
    simulated_now = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(name="one_installation", condition=models.Q(id=1)),
            models.CheckConstraint(
                name="live_clock_is_real", condition=~models.Q(mode="live") | models.Q(simulated_now=None)
            ),
        ]

    @classmethod
    def current(cls) -> "Installation":
        return next(iter(all_rows(cls)), None) or cls()

    @property
    def is_replay(self) -> bool:
        return self.mode == self.Mode.REPLAY

    @property
    def is_demo(self) -> bool:
        return self.mode == self.Mode.DEMO

    @property
    def enforces_notice(self) -> bool:
        """Notice periods hold except in a replay and in first set-up."""
        return self.started_on is not None and not self.is_replay
