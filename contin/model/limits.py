"""Limits on a model's size: far above real use, and low enough that a refusal is quick.

docs/model-file.md states them.
"""

FILE_BYTES = 1_000_000
NESTING = 64  # brackets, signs and powers inside each other, as typed
FORMULA_DEPTH = 200  # operations inside each other, once XPPAUT functions are written out
EXPANDED_DEPTH = 1_000  # the same, once definitions are written out too
EXPANDED_SIZE = 2_000_000  # numbers, names and operations in all equations, written out
TYPED_SIZE = 300_000  # the same before definitions are written out
VARIABLES = 2_000
STATEMENTS = 20_000  # of an XPPAUT file, once its arrays are written out
EXTENDS = 16  # files in a chain of `extends`
