"""The Bratu-Gelfand problem u_t = lap(u) + lam exp(u) on the unit disc, with u = 0 on the rim.

Its branch folds at lam = 2, where u = log 4 at the centre.
Run it with `python examples/disc.py`, after `pip install scikit-fem`. It writes disc.png.
"""

import numpy as np
from scipy import sparse
from skfem import Basis, ElementTriP2, MeshTri2
from skfem.models.poisson import laplace, mass

import contin


def disc(refinements: int = 3) -> contin.FunctionModel:
    """Quadratic elements with curved edges."""
    basis = Basis(MeshTri2.init_circle(refinements), ElementTriP2())
    on_rim = np.isin(np.arange(basis.N), basis.get_dofs().all()).astype(float)
    rim, inside = sparse.diags_array(on_rim), sparse.diags_array(1 - on_rim)
    # A node on the rim has no mass, and the equation 0 = -u.
    weights = inside @ mass.assemble(basis) @ inside
    stiffness = inside @ laplace.assemble(basis) + rim
    load = inside @ mass.assemble(basis)
    return contin.FunctionModel(
        lambda u, p: load @ (p["lam"] * np.exp(u)) - stiffness @ u,
        initial=np.zeros(basis.N),
        parameters={"lam": 1.0},
        jacobian=lambda u, p: load @ sparse.diags_array(p["lam"] * np.exp(u)) - stiffness,
        mass=weights,
        points=basis.doflocs.T,
        title="The Bratu-Gelfand problem on a disc",
        vary="lam",
        range=(0.5, 2.5),
    )


if __name__ == "__main__":
    contin.trace(disc()).export("disc.png", kind="profiles")
