"""Load XPPAUT's example files where they are installed, and compare trajectories with xppaut.

    python benchmarks/xppaut_examples.py [FOLDER]

Both programs take the same classical Runge-Kutta steps, so the trajectories must agree to the
single precision in which xppaut writes them, whatever the step's own error.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from contin.errors import ModelError
from contin.model import load

DEBIAN_EXAMPLES = Path("/usr/share/doc/xppaut/examples/ode")
STEP, STEPS = 2.0**-9, 512
TOLERANCE = 1e-6  # relative to each quantity's largest value


def xppaut_trajectory(path, start):
    """Rows of the variables and then the aux quantities, or None if xppaut gives none."""
    lines = []
    for line in path.read_text(encoding="latin-1").replace("\\\n", "").splitlines():
        if re.fullmatch(r"\s*d(one)?\s*", line, re.IGNORECASE):
            break
        if not line.startswith(("only ", "set ")):  # these change what is written, and where
            lines.append(line)
    lines += [f"init {name}={value!r}" for name, value in start.items()]
    lines.append(f"@ meth=rungekutta,dt={STEP},total={STEP * STEPS},t0=0,trans=0,nout=1,njmp=1")
    lines.append("@ bound=1e30,maxstor=10000,tor_per=1e30")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text("\n".join([*lines, "done\n"]), encoding="latin-1")
        command = ["xppaut", "model.ode", "-silent"]
        subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=60
        )
        output = Path(folder, "output.dat")
        return np.loadtxt(output, ndmin=2)[:, 1:] if output.exists() else None


def contin_trajectory(model):
    terms, p = model.compile(()).interior, np.array(list(model.parameters.values()))
    states = [model.initial(np.empty((1, 0)))]
    for _ in range(STEPS):
        u = states[-1]
        k1 = terms.values(u, p)
        k2 = terms.values(u + STEP / 2 * k1, p)
        k3 = terms.values(u + STEP / 2 * k2, p)
        k4 = terms.values(u + STEP * k3, p)
        states.append(u + STEP / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
    return np.concatenate(states)


def difference(path, model):
    # Many files start at rest, where wrong equations would agree too.
    start = {}
    if not model.initial(np.empty((1, 0))).any():
        start = {name: 0.1 / (1 + index) for index, name in enumerate(model.variables)}
    theirs = xppaut_trajectory(path, start)
    if theirs is None or len(theirs) != STEPS + 1:
        return None
    ours = contin_trajectory(model.with_initial(start))
    auxiliary = model.auxiliary(ours)
    if ours.shape[1] + len(auxiliary) == theirs.shape[1]:
        ours = np.column_stack([ours, *auxiliary.values()])
    theirs = theirs[:, : ours.shape[1]]
    return float((np.abs(ours - theirs) / np.maximum(np.abs(theirs).max(axis=0), 1e-9)).max())


def main():
    folder = Path(sys.argv[1]) if sys.argv[1:] else DEBIAN_EXAMPLES
    paths = sorted(folder.glob("*.ode"))
    if not paths or not shutil.which("xppaut"):
        sys.exit(f"This needs xppaut on the PATH and its examples in {folder}.")
    loaded = frozen = 0
    differences = []
    for path in paths:
        try:
            model = load(path)
        except ModelError as error:
            outcome = "refused: " + str(error).splitlines()[0].removeprefix(str(path)).lstrip(",: ")
            if "--set t=0" in outcome:
                load(path, {"t": 0}).compile(())
                frozen += 1
                outcome = "loads with t frozen"
        else:
            loaded += 1
            if (gap := difference(path, model)) is None:
                outcome = "loads; xppaut gives no trajectory"
            else:
                differences.append(gap)
                outcome = f"{'agrees' if gap <= TOLERANCE else 'DIFFERS'}: {gap:.1e}"
        print(f"{path.name:20} {outcome}")
    agree = sum(gap <= TOLERANCE for gap in differences)
    print(f"\n{len(paths)} files: {loaded} load, and {frozen} more with t frozen.")
    print(f"{agree} of {len(differences)} trajectories agree with xppaut to {TOLERANCE:g}.")
    sys.exit(agree < len(differences))


if __name__ == "__main__":
    main()
