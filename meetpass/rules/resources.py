"""The list of a problem's resources, which grows as the rules ask for them."""

from collections.abc import Callable, Hashable

from meetpass.problem.data import Resource


class Resources:
    def __init__(self) -> None:
        self.listed: list[Resource] = []
        self.keys: list[Hashable] = []
        """What each stands for."""
        self._index: dict[Hashable, int] = {}

    def index(self, key: Hashable, make: Callable[[], Resource]) -> int:
        """The index of the resource that `key` stands for. It is made when it is first asked for."""
        if (found := self._index.get(key)) is None:
            found = self._index[key] = len(self.listed)
            self.listed.append(make())
            self.keys.append(key)
        return found
