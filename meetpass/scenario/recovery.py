"""What a plan gives up. Its three lists can be posted as they are, as a disruption or as a day's events."""

from typing import Annotated

from pydantic import Discriminator, Field, Tag

from meetpass.scenario.values import Id, Model, Seconds, Text

SECOND_PART = "/2"
"""Ends the id of the part of a train that another vehicle works, where its first part runs too."""


class EarlyEnd(Model):
    """A train ends at this site, and its vehicle keeps a track there for the rest of the day."""

    train: Text
    site: Id | None = None
    """Without it, the train is left out."""


class EarlyTurn(Model):
    """A train ends at this site, and its vehicle starts there as another train."""

    train: Text
    site: Id
    becomes: Text
    min_s: Seconds = 0
    """From the one's arrival to the other's departure."""


class LostLink(Model):
    """A connection that is not waited for."""

    from_: Text = Field(alias="from")
    to: Text
    site: Id


_LeftOut = Annotated[
    Annotated[Text, Tag("<name>")] | Annotated[EarlyEnd, Tag("<trains>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<trains>"),
]


class Recovery(Model):
    """The service that is given up, in the form of a disruption's lists."""

    cancel: list[_LeftOut] = Field(default_factory=list)
    """The id of each train that is left out, and each train that ends early without turning."""
    short_turns: list[EarlyTurn] = Field(default_factory=list)
    dropped_links: list[LostLink] = Field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.cancel or self.short_turns or self.dropped_links)

    @property
    def ends(self) -> list[EarlyEnd]:
        return [EarlyEnd(train=item) if isinstance(item, str) else item for item in self.cancel]

    def then(self, later: "Recovery") -> "Recovery":
        """Both together. A vehicle that the later one turns no longer keeps its track."""
        turned = {(turn.train.removesuffix(SECOND_PART), turn.site) for turn in later.short_turns}
        kept = (
            item for item in self.cancel if isinstance(item, str) or (item.train, item.site) not in turned
        )
        return Recovery(
            cancel=[*kept, *later.cancel],
            short_turns=[*self.short_turns, *later.short_turns],
            dropped_links=[*self.dropped_links, *later.dropped_links],
        )

    def without(self, other: "Recovery") -> "Recovery":
        lists = {name: (getattr(self, name), getattr(other, name)) for name in Recovery.model_fields}
        return Recovery(
            **{name: [x for x in ours if x not in theirs] for name, (ours, theirs) in lists.items()}
        )
