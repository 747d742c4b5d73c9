"""Which topics each user wants by e-mail and by webhook. The portal's inbox always has them all."""

from collections.abc import Collection, Mapping

from ccvportal.access import trail
from ccvportal.common.lock import locked
from ccvportal.common.models import Notice, User
from ccvportal.notices.models import Channel, Subscriber

Topic = Notice.Topic
# Notices of these topics come many times a day, and ask nothing of anybody.
NOT_MAILED_BY_DEFAULT = {Topic.COLLATERAL, Topic.TRADES, Topic.SETTLEMENT}


def subscriber_of(user: User) -> Subscriber:
    return getattr(user, "subscriber", None) or Subscriber(user_id=user.pk)


def wanted_topics(subscriber: Subscriber, channel: str) -> list[str]:
    chosen = subscriber.choices.get(channel, {})
    quiet = NOT_MAILED_BY_DEFAULT if channel == Channel.EMAIL else set()
    return [topic.value for topic in Topic if chosen.get(topic.value, topic not in quiet)]


@locked
def choose_topics(user: User, topics: Mapping[str, Collection[str]]) -> None:
    """Save a user's choices. ``topics`` gives, for each channel that is to change, all that are wanted."""
    subscriber = Subscriber.objects.get_or_create(user=user)[0]
    for channel, wanted in topics.items():
        subscriber.choices[str(channel)] = {topic: topic in wanted for topic in Topic.values}
    subscriber.save(update_fields=["choices"])
    trail.record(user.username, "notices.chosen", user, **{str(k): sorted(v) for k, v in topics.items()})
