import pytest

import contin


@pytest.fixture
def first_point():
    """The special point of a model's starting branch that is nearest to its own parameter."""

    def find(name, vary=None, range=None, **parameters):
        model = contin.load(name, parameters)
        diagram = contin.trace(model, vary, range, depth=0)
        vary = diagram.settings.vary[0]
        own = model.parameters[vary]
        point = min(diagram.points.values(), key=lambda p: abs(p.parameters[vary] - own))
        return point.parameters[vary], point

    return find
