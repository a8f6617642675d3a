"""What must hold for any model: seeded random polynomial systems, and changes of units."""

from itertools import combinations, combinations_with_replacement, pairwise

import numpy as np
import pytest
from core.support import SEEDED, build, near, place
from hypothesis import example, given, settings
from hypothesis import strategies as st

import contin

SPAN, LEVELS = (-2, 2), (-1.371, 0.213, 1.619)
JUMPS = {"fold": {1}, "branch": {0, 1}, "hopf": {2}}


class Polynomials:
    """A dissipative cubic system. It is general, odd, or leaves each coordinate plane invariant."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.size, style = int(random.integers(2, 5)), seed % 3
        unit = np.eye(self.size + 1, dtype=int)  # the last exponent is that of p
        lower = [
            unit[list(chosen)].sum(axis=0)
            for degree in ((0, 1, 2), (1, 3), (0, 1))[style]
            for chosen in combinations_with_replacement(range(self.size), degree)
        ]
        self.terms = []
        for own in unit[:-1]:
            row = [
                (random.normal() * (0.2 if powers.sum() == 3 else 1.5), powers + own * (style == 2))
                for powers in lower
            ]
            forcing = (random.normal(), unit[-1] + own * (style > 0))
            self.terms.append([*row, forcing, (-1.0, 3 * own)])
        self.names = [f"x{i}" for i in range(self.size)]

    def model(self):
        def monomial(powers):
            return "".join(
                f"*{n}^{k}" for n, k in zip([*self.names, "p"], powers, strict=True) if k
            )

        sums = (" + ".join(f"({c!r}){monomial(k)}" for c, k in row) for row in self.terms)
        bounds = dict.fromkeys(self.names, (-20, 20))
        return build(dict(zip(self.names, sums, strict=True)), {"p": 0.1}, bounds=bounds)

    def linearise(self, solution):
        """The rates, and the eigenvalues from complex-step derivatives."""
        z = np.append(solution.values, place(solution)) + 1e-30j * np.eye(self.size, self.size + 1)
        rates = np.array([sum(c * (z**k).prod(axis=1) for c, k in row) for row in self.terms])
        return rates[:, 0].real, np.linalg.eigvals(rates.imag * 1e30)


def audit(system, diagram):
    assert diagram.warnings == []
    for branch in diagram.branches:
        named = dict(branch.points)
        for before, after in pairwise(branch.segments if branch.kind == "steady" else ()):
            kind = diagram.points[named[after.first]].type
            assert abs(after.unstable - before.unstable) in JUMPS[kind], (branch, after)
        for index, solution in enumerate(branch.solutions if branch.kind == "steady" else ()):
            rates, values = system.linearise(solution)
            assert np.abs(rates).max() < 1e-6 * (1 + np.abs(solution.values).max() ** 3)
            if index in named:
                assert np.abs(values.real).min() < 1e-5, named[index]
            elif np.abs(values.real).min() > 1e-7:
                assert solution.unstable == (values.real > 0).sum()
    for (i, a), (j, b) in combinations(diagram.solutions, 2):
        prints = [[place(s), s.period or 0, *s.mean.values(), *s.max.values()] for s in (a, b)]
        assert prints[0] != near(prints[1], 1e-4), f"branches {i} and {j} are the same"
    for a, b in combinations(diagram.points.values(), 2):
        prints = [[place(p), p.period or 0, *p.solution.mean.values()] for p in (a, b)]
        assert a.type != b.type or prints[0] != near(prints[1], 1e-6), (a, b)


@settings(max_examples=6, **SEEDED)
@given(st.integers(0, 10**6))
@example(32)
@example(53)
@example(98)
@example(242)
@example(299)
def test_random_polynomial_systems(seed):
    system = Polynomials(seed)
    audit(system, contin.trace(system.model(), "p", SPAN, at=LEVELS, cycles=False))


# The equations, a start, the range of p, and other tables.
ORIGINALS = {
    "reactor": (
        {"a": "-a + p*(1 - a)*exp(b)", "b": "-3*b + 14*p*(1 - a)*exp(b)"},
        {"a": 0.01, "b": 0.05}, (0.01, 0.2), {},
    ),
    "lorenz": (
        {"a": "10*(b - a)", "b": "p*a - b - a*c", "c": "a*b - 8/3*c"},
        {"a": 0, "b": 0, "c": 0}, (0.5, 30), {},
    ),
    "food-chain": (
        {"a": "a*(1 - a/p) - a*b/(1 + a)", "b": "b*(a/(1 + a) - 0.4)"},
        {"a": 0.3, "b": 0}, (0.3, 4), {},
    ),
    "turing": (
        {"a": "lap(a) + 2 - (p + 1)*a + a^2*b", "b": "8*lap(b) + p*a - a^2*b"},
        {"a": 2, "b": 1.25}, (2.5, 3.6), {"domain": {"x": (0, 5)}},
    ),
}  # fmt: skip


def rescaled(name, powers, order):
    """The special points in the original units, computed with each variable, p and time
    multiplied by its power of ten."""
    equations, start, span, tables = ORIGINALS[name]
    *sizes, unit, time = (10.0**k for k in powers)
    sizes = dict(zip(equations, sizes, strict=False))
    definitions = {n: f"{n.upper()}/{size}" for n, size in sizes.items()} | {"p": f"P/{unit}"}
    names = [list(equations)[i] for i in order if i < len(equations)]
    model = build(
        {n.upper(): f"{sizes[n] / time}*({equations[n]})" for n in names},
        {"P": span[0] * unit},
        {n.upper(): start[n] * sizes[n] for n in names},
        definitions=definitions,
        **tables,
    )
    diagram = contin.trace(model, "P", np.multiply(span, unit), depth=1 if tables else 2)
    assert diagram.warnings == []
    found = {}
    for p in sorted(diagram.points.values(), key=place):
        found.setdefault((p.type, p.criticality, p.shape), []).append(place(p) / unit)
    return found, sorted((b.kind, sorted(s.unstable for s in b.segments)) for b in diagram.branches)


@pytest.mark.parametrize("name", ORIGINALS)
def test_a_diagram_depends_on_neither_units_nor_order(name):
    expected, shape = rescaled(name, [0] * 5, range(3))
    assert expected

    @settings(max_examples=3, **SEEDED)
    @given(st.tuples(*[st.sampled_from([-6, 6, -3, 2, 0])] * 5), st.permutations(range(3)))
    @example((-6, -6, 6, 0, -3), [2, 0, 1])
    @example((6, 2, -6, -3, -3), [2, 1, 0])
    def check(powers, order):
        found, other = rescaled(name, powers, order)
        assert found == {kind: near(each, 1e-5) for kind, each in expected.items()}
        assert other == shape

    check()


@pytest.mark.parametrize("seed", [18, 62, 89, 171, 194, 233, 285])
def test_no_invasion_is_missed_in_a_random_community(seed):
    """An absent species' growth rate is an eigenvalue, so each of its zeros is a branch point."""
    random = np.random.default_rng(seed)
    n = int(random.integers(3, 7))
    sizes, paces = 10 ** random.uniform(-3, 3, n), 10 ** random.uniform(-2, 1, n)
    effects = random.uniform(0, 1.5, (n, n)) * random.choice([1, 1, 1, -0.5], (n, n))
    np.fill_diagonal(effects, 1)
    gains, losses = np.array([(random.uniform(0.3, 1.5), random.uniform(0, 1)) for _ in range(n)]).T
    crowding = ["".join(f"-({row[j] / sizes[j]})*x{j}" for j in range(n)) for row in effects]
    equations = {
        f"x{i}": f"{paces[i]}*x{i}*(p*{gains[i]}-{losses[i]}{crowding[i]})" for i in range(n)
    }
    model = build(equations, {"p": -0.1}, bounds={f"x{i}": (0, 100 * sizes[i]) for i in range(n)})
    diagram = contin.trace(model, "p", (-0.1, 5), depth=4, cycles=False)
    for branch in diagram.branches:
        states = np.array([s.values / sizes for s in branch.solutions])
        rates = np.outer([place(s) for s in branch.solutions], gains) - losses - states @ effects.T
        for growth in rates.T[np.abs(states).max(axis=0) < 1e-12]:
            for step in np.flatnonzero(growth[1:] * growth[:-1] < 0):
                assert np.abs(growth[step : step + 2]).min() < 1e-6, branch
    assert diagram.warnings == []
