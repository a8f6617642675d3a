"""pyoomph's side of a step on a prey-taxis pattern: from task.json to result.json.

It runs in pyoomph's own environment, with quadratic elements on the given nodes.
"""

import json
import time
from pathlib import Path

import numpy as np
from pyoomph import Equations, LineMesh, Problem, RectangularQuadMesh
from pyoomph.expressions import grad, partial_t, var_and_test, weak

EIGENVALUES, STEPS = 20, 4


class PreyTaxis(Equations):
    def __init__(self, parameters):
        super().__init__()
        self.given = parameters

    def define_fields(self):
        self.define_scalar_field("u", "C2")
        self.define_scalar_field("v", "C2")

    def define_residuals(self):
        (u, du), (v, dv), p = var_and_test("u"), var_and_test("v"), self.given
        prey = u * (p["a"] * (1 - u / p["h"]) - p["b"] * v / (u + p["c"]))
        predator = v * (p["e"] * u / (u + p["c"]) - p["d"])
        flux = p["d2"] * grad(v) - p["chi"] * v * (p["M"] - v) * grad(u)
        self.add_residual(weak(partial_t(u) - prey, du) + weak(p["d1"] * grad(u), grad(du)))
        self.add_residual(weak(partial_t(v) - predator, dv) + weak(flux, grad(dv)))


def main():
    task = json.loads(Path("task.json").read_text())
    state, parameters = np.array(task["state"]), task["parameters"]
    intervals, dimension, length = len(state) - 1, state.ndim - 1, parameters["L"]
    with Problem() as problem:
        problem.set_output_directory("output")
        problem.set_c_compiler("system").optimize_for_max_speed()
        problem.set_num_threads(1)
        problem.quiet()
        chi = problem.define_global_parameter(chi=parameters["chi"])
        problem += (LineMesh, RectangularQuadMesh)[dimension - 1](N=intervals // 2, size=length)
        problem += PreyTaxis(parameters | {"chi": chi}) @ "domain"
        problem.initialise()
        mesh = problem.get_mesh("domain")
        columns = mesh.get_nodal_field_indices()
        places = [
            (
                node,
                columns[name],
                (*(round(node.x(a) / length * intervals) for a in range(dimension)), k),
            )
            for node in mesh.nodes()
            for k, name in enumerate("uv")
        ]
        for node, column, index in places:
            node.set_value(column, state[index])
        problem.solve()
        for node, column, index in places:
            state[index] = node.value(column)
        eigenvalues = problem.solve_eigenproblem(EIGENVALUES, quiet=True)[0]
        step = problem.arclength_continuation("chi", task["step"])
        times = []
        for _ in range(task["repeats"]):
            began = time.process_time()
            for _ in range(STEPS):
                step = problem.arclength_continuation("chi", step, max_ds=abs(task["step"]))
                problem.solve_eigenproblem(EIGENVALUES, quiet=True)
            times.append((time.process_time() - began) / STEPS)
    unstable = int((eigenvalues.real > 0).sum())
    result = {"seconds": min(times), "state": state.tolist(), "unstable": unstable}
    Path("result.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main()
