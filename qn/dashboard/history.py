"""Undo and redo."""

from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

MOST_STEPS = 100

State = TypeVar("State")


@dataclass(frozen=True)
class History(Generic[State]):
    """The present state, with those before it and those that were undone."""

    present: State
    past: tuple[State, ...] = ()
    future: tuple[State, ...] = ()
    gesture: str | None = None
    """The drag that made the present. All the changes of one drag are one step."""

    def record(self, state: State, gesture: str | None = None) -> Self:
        if state == self.present:
            return self
        goes_on = gesture is not None and gesture == self.gesture
        past = self.past if goes_on else (*self.past, self.present)[-MOST_STEPS:]
        return replace(self, present=state, past=past, future=(), gesture=gesture)

    def undo(self) -> Self:
        if not self.past:
            return self
        return type(self)(self.past[-1], self.past[:-1], (self.present, *self.future))

    def redo(self) -> Self:
        if not self.future:
            return self
        return type(self)(self.future[0], (*self.past, self.present), self.future[1:])
