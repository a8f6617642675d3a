"""Dense, banded, sparse and bordered solves; rightmost eigenvalues; Floquet exponents."""
