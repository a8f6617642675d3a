"""A model file as the Fortran that AUTO-07p wants, with exact Jacobians.

It shares no code with contin's own reader, so that agreement on the points checks both. A 1D PDE
becomes second-order finite volumes. Only the benchmarks' own model files need to be understood.
"""

import re
import textwrap
import tomllib
from pathlib import Path

import symengine as se

_TEMPLATE = """\
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit double precision (a-h, p-z)
  integer, parameter :: n = {fields}, m = {cells}
  integer :: icp(*)
  double precision :: u(n, m), par(*), f(n, m), dfdu(n, m, n, m), dfdp(n, m, *)
  if (ijac > 0) dfdu = 0
  do i = 1, m
    il = max(i - 1, 1)
    ir = min(i + 1, m)
{body}
  end do
end subroutine

subroutine stpnt(ndim, u, par, t)
  double precision :: u(ndim), par(*), t
{start}
end subroutine
""" + "".join(f"\nsubroutine {name}\nend subroutine\n" for name in ("bcnd", "icnd", "fopt", "pvls"))


def source(path: Path, free: dict[str, float], state: list[float]) -> str:
    """The free parameters become PAR(1), PAR(2); `state` is [cell, variable], flattened."""
    model = tomllib.loads(path.read_text())
    names = {name: se.Float(value) for name, value in model["parameters"].items()}
    parameters = [se.Symbol(f"par({k + 1})") for k in range(len(free))]
    names |= zip(free, parameters, strict=True)
    variables = list(model["equations"])
    own, left, right = ([se.Symbol(f"{s}{k}") for k in range(len(variables))] for s in "vab")
    names |= zip(variables, own, strict=True)
    for name, text in model.get("definitions", {}).items():
        names[name] = _parse(text, names)
    rates = [_parse(text, names) for text in model["equations"].values()]
    cells = len(state) // len(variables)
    lines = [f"{symbol} = u({k + 1}, i)" for k, symbol in enumerate(own)]
    columns = [(f"{k + 1}, i", symbol, "") for k, symbol in enumerate(own)]
    if "domain" in model:
        low, high = (_parse(str(end), names) for end in model["domain"]["x"])
        rates = [_volumes(rate, own, left, right, (high - low) / cells) for rate in rates]
        for k, name in enumerate(variables):
            # Beyond an end lies a mirror image: even for no flux, odd about a fixed value.
            fixed = model.get("boundary", {}).get(name)
            for ghost, side in ((left[k], "il"), (right[k], "ir")):
                lines.append(f"{ghost} = u({k + 1}, {side})")
                if fixed:
                    image = 2 * _parse(fixed["value"], names) - own[k]
                    lines.append(f"if ({side} == i) {ghost} = {_fortran(image)}")
                sign = f"*merge(-1, 1, {side} == i)" if fixed else ""
                columns.append((f"{k + 1}, {side}", ghost, sign))
    values = [(f"f({k + 1}, i) = ", rate, "") for k, rate in enumerate(rates)]
    jacobian = [
        (f"dfdu({k + 1}, i, {column}) = dfdu({k + 1}, i, {column}) + ", rate.diff(symbol), sign)
        for k, rate in enumerate(rates)
        for column, symbol, sign in columns
    ] + [
        (f"if (ijac == 2) dfdp({k + 1}, i, {j + 1}) = ", rate.diff(symbol), "")
        for k, rate in enumerate(rates)
        for j, symbol in enumerate(parameters)
    ]
    lines += [
        "if (ijac == 0) then",
        *_assign(values),
        "else",
        *_assign(values + jacobian),
        "end if",
    ]
    start = [f"u({k + 1}) = {_real(value)}" for k, value in enumerate(state)]
    start += [f"par({k + 1}) = {_real(value)}" for k, value in enumerate(free.values())]
    body, first = (textwrap.indent("\n".join(part), "    ") for part in (lines, start))
    return _TEMPLATE.format(fields=len(variables), cells=cells, body=body, start=first)


def _parse(text: str, names: dict[str, se.Basic]) -> se.Basic:
    """Under private names, since symengine takes I and e for constants."""
    text = re.sub(r"(?<![\w.])[A-Za-z]\w*", lambda m: "n_" * (m[0] in names) + m[0], text)
    return se.sympify(text.replace("^", "**")).xreplace(
        {se.Symbol(f"n_{name}"): value for name, value in names.items()}
    )


def _volumes(rate: se.Basic, own: list, left: list, right: list, width: se.Basic) -> se.Basic:
    grad = se.Function("grad")

    def face(flux: se.Basic, before: list, after: list) -> se.Basic:
        triples = list(zip(own, before, after, strict=True))
        slopes = {grad(u): (b - a) / width for u, a, b in triples}
        return flux.xreplace(slopes | {u: (a + b) / 2 for u, a, b in triples})

    differences = {}
    for call in rate.atoms(se.FunctionSymbol):
        if call.get_name() in ("lap", "div"):
            flux = grad(*call.args) if call.get_name() == "lap" else call.args[0]
            differences[call] = (face(flux, own, right) - face(flux, left, own)) / width
    return rate.xreplace(differences)


def _assign(targets: list[tuple[str, se.Basic, str]]) -> list[str]:
    shared, results = se.cse([expr for _, expr, _ in targets])
    return [f"{symbol} = {_fortran(expr)}" for symbol, expr in shared] + [
        f"{before}{_fortran(expr)}{after}"
        for (before, _, after), expr in zip(targets, results, strict=True)
    ]


def _fortran(expr: se.Basic) -> str:
    if not expr.free_symbols:
        return f"({_real(expr)})"
    if expr.is_Symbol:
        return str(expr)
    parts = [_fortran(argument) for argument in expr.args]
    if isinstance(expr, se.Pow):
        base, power = expr.args
        if base == se.E:
            return f"exp({parts[1]})"
        return f"({parts[0]}**({power if power.is_Integer else parts[1]}))"
    if isinstance(expr, se.Add | se.Mul):
        return f"({(' + ' if isinstance(expr, se.Add) else '*').join(parts)})"
    return f"{type(expr).__name__}({parts[0]})"


def _real(value: float) -> str:
    return f"{float(value):.17e}".replace("e", "d")
