"""What lvbook raises and warns."""


class InputError(ValueError):
    """The quotes, a file or an option cannot be used. The message names the cause and the remedy."""


class MissingData(InputError):
    """A market file is neither on this machine nor downloadable."""


class MissingCurves(InputError):
    """Neither the file nor the caller gives enough to know the forwards."""


class Ambiguous(InputError):
    """A cell has several meanings, and nothing so far tells which."""


class TrainingError(RuntimeError):
    """An optimiser left the finite numbers."""


class CalibrationWarning(UserWarning):
    """A surface did not pass its own check."""


class QuoteWarning(UserWarning):
    """The quotes were read, but something about them needs the reader's attention."""


class ExportWarning(UserWarning):
    """An engine that you build on an exported process needs more than QuantLib's defaults."""


class FuturesWarning(UserWarning):
    """Paths or an engine need a future beyond the last quoted one, so its level is extrapolated."""
