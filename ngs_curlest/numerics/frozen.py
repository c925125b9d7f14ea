"""Objects of the user's that cannot be changed."""

from dataclasses import FrozenInstanceError


class Frozen:
    """Its members are set once, by `_set`."""

    def _set(self, **members: object) -> None:
        vars(self).update(members)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A {type(self).__name__} cannot be changed. Make a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)
