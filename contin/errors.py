"""The errors that contin raises on purpose."""


class ModelError(ValueError):
    """Bad input: a model, an option or a file. The message names the place and the cause."""


class NumericalError(ArithmeticError):
    """A computation failed. Inside a diagram it ends one branch; it escapes only when there is
    no solution at all."""
