"""A model while it is being edited, when it may be half finished."""

from qn.editing.conversion import to_draft, to_model
from qn.editing.draft import Draft, DraftRegion, DraftStages, DraftStation, Typo

__all__ = ["Draft", "DraftRegion", "DraftStages", "DraftStation", "Typo", "to_draft", "to_model"]
