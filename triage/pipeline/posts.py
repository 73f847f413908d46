"""Readings posted over HTTP. Small posts that arrive together share a commit, and a large one is split."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, islice
from typing import NamedTuple

from django.db import connection

from triage.observations.intake import Entry, ReadingOutcome
from triage.pipeline.readings import record_for_locked, record_readings
from vitara.batches import fewer_garbage_collections, on_two_threads
from vitara.group_commit import GroupCommit
from vitara.people.models import User
from vitara.people.senders import lock_if_free, plainly_reached

# An hour of a sensor's readings. A longer backlog would keep the posts beside it waiting.
LARGEST_SHARED_POST = 12
# Readings in each part of a large post. A live reading can wait for the part that holds its patient.
PART = 1250


class Post(NamedTuple):
    entries: Sequence[Entry]
    actor: User

    @property
    def patient_ids(self) -> set[int]:
        return {entry.patient_id for entry in self.entries}


def record_post(entries: Sequence[Entry], *, actor: User) -> list[ReadingOutcome]:
    """As `record_readings`, but quicker. A large post is committed in parts, so it can fail in part."""
    post = Post(entries, actor)
    if 0 < len(entries) <= LARGEST_SHARED_POST:
        return _groups.run(post, keys=post.patient_ids)
    can_split = connection.vendor == "postgresql" and not connection.in_atomic_block
    with fewer_garbage_collections:
        return record_in_parts(post) if can_split and len(entries) > PART else record_alone(post)


def record_in_parts(post: Post) -> list[ReadingOutcome]:
    """All of one patient's readings are in one part, so that they are still judged as one batch."""
    by_patient = defaultdict(list)
    for place, entry in enumerate(post.entries):
        by_patient[entry.patient_id].append(place)
    parts: list[list[int]] = [[]]
    for patient_id in sorted(by_patient):
        if len(parts[-1]) >= PART:
            parts.append([])
        parts[-1] += by_patient[patient_id]
    found = on_two_threads(
        record_alone, [Post([post.entries[at] for at in part], post.actor) for part in parts]
    )
    outcomes = dict(zip(chain(*parts), chain(*found), strict=True))
    return [outcomes[place] for place in range(len(post.entries))]


def record_alone(post: Post) -> list[ReadingOutcome]:
    return record_readings(post.entries, actor=post.actor)


def record_together(posts: Sequence[Post]) -> list[list[ReadingOutcome] | None]:
    """For posts that share no patient, so that each is decided exactly as it would be alone.

    A post is left undone if someone else holds its patient, or if only the gate can say who reaches them.
    """
    senders = {pk: post.actor for post in posts for pk in post.patient_ids}
    patients = {patient.pk: patient for patient in plainly_reached(lock_if_free(senders), senders)}
    is_ready = [post.patient_ids <= patients.keys() for post in posts]
    entries = [entry for post, ready in zip(posts, is_ready, strict=True) if ready for entry in post.entries]
    outcomes = iter(record_for_locked(entries, patients, senders=senders))
    return [
        list(islice(outcomes, len(post.entries))) if ready else None
        for post, ready in zip(posts, is_ready, strict=True)
    ]


_groups = GroupCommit(together=record_together, alone=record_alone)
