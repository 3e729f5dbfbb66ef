"""The errors of a run."""

from rands_asktell import Stream
from rands_asktell._bridge import Label, where


class ModelError(RuntimeError):
    """A replication failed. Its request stays open, and all finished work is kept.

    Attributes:
        system, replication, seed: Which one failed; `seed` is its ``stream.seed``.
        reason: What went wrong. The model's own exception, if any, is ``__cause__``.
    """

    def __init__(self, system: Label, replication: int, seed: int, reason: str) -> None:
        super().__init__(system, replication, seed, reason)
        self.system, self.replication, self.seed, self.reason = system, replication, seed, reason

    def __str__(self) -> str:
        return f"{where(self.system, self.replication)}, seed {self.seed}: {self.reason}"


class AdapterError(RuntimeError):
    """A failure that an adapter has already put in words, so that a traceback would add nothing."""


class NothingRecordedError(AdapterError):
    """The model's one output is the mean of nothing."""


def failure(system: Label, stream: Stream, error: BaseException) -> ModelError:
    reason = str(error) if isinstance(error, AdapterError) else f"the model raised {error!r}"
    return ModelError(system, stream.replication, stream.seed, reason)
