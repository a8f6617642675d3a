"""XPPAUT files. The expected values of expressions are those that xppaut 6.11 computes."""

import math
import pickle

import numpy as np
import pytest

from contin.errors import ModelError

EXPRESSIONS = {
    "2^3^2": 64,
    "-2**2": -4,
    "1+2<4": 2,
    "2*3<4": 2,
    "3<2^2": 0,
    "-1>0": -1,
    "3>2>1": 0,
    "(2>=2)+(2<=1)+(1==1)": 2,
    "1|0&0": 1,
    "2&3*4": 4,
    "4*3&2": 1,
    "0|2+3": 4,
    "3+2|0": 1,
    "not(0)*3": 3,
    "not(2)^0": 0,
    "heav(0)+sign(0)": 1,
    "mod(-1,3)": 2,
    "mod(49,49)": 0,
    "flr(-1.5)": -2,
    "LN(10)+log(10)": 2 * math.log(10),
    "2*if(0)then(2)else(3)^2": 18,
    "sum(1.7,3.7)of(i')^2": 36,
    "sum(3,1)of(i')": 0,
}


@pytest.mark.parametrize("compiled", [False, True])
def test_xppauts_own_rules(read, rates, compiled):
    # With a factor `one` on a number, the machine code does the work instead of constant folding.
    texts = [
        e.replace("(0)", "(0*one)").replace("2", "(2*one)") if compiled else e for e in EXPRESSIONS
    ]
    lines = "".join(f"x{i}'={text}\n" for i, text in enumerate(texts))
    values = rates(read(f"par one=1\n{lines}", ".ode"), *np.zeros(len(texts)))
    assert dict(zip(EXPRESSIONS, values, strict=True)) == pytest.approx(EXPRESSIONS)


def test_a_whole_file(read, rates):
    model = read(
        """# a comment
        " a note for the user {Iapp=1}
        params Iapp=0.5, b=2  c = -1e-1,
        p d=3
        num k=4
        !bk=B*K
        f(v,b)=v*b+c
        dV/dt=f(w,2)+iapp-\\
          leak
        w' = bk*v   # another comment
        p = 7
        leak=d*V+p
        i v=1
        W(0)=-2
        aux I.leak=leak
        bdry v-v'
        set fast {d=30, \\
          b=3}
        only v
        @ total=10, PARMIN=-1 parmax=5
        d
        anything can follow
        """,
        ".ode",
        {"IAPP": 1.5},
    )
    assert model.variables == ("V", "w")
    assert model.parameters == {"Iapp": 1.5, "b": 2, "c": -0.1, "d": 3}
    assert (model.vary, model.range, model.warnings) == ("Iapp", (-1, 5), ())
    assert model.parameter_name("iapp") == "Iapp"
    np.testing.assert_array_equal(model.initial(np.empty((1, 0))), [[1, -2]])
    np.testing.assert_allclose(rates(model, 2, 5), [10 - 0.1 + 1.5 - 13, 16])
    assert model.auxiliary(np.array([[2.0, 5.0]])) == {"I.leak": 13}


def test_arrays_sums_and_shifts(read, rates):
    model = read(
        """par w[0..2]=[j+1]
        u[0..2]'=sum(0,2)of(shift(w0,i')*shift(u0,i'))-[j]*u[j]
        %[1..2]
        v[j]'=u[j-1]
        z[j]'=[j*2]
        %
        init u[1..2]=4
        """,
        ".ode",
    )
    assert model.variables == ("u0", "u1", "u2", "v1", "z1", "v2", "z2")
    np.testing.assert_array_equal(model.initial(np.empty((1, 0))), [[0, 4, 4, 0, 0, 0, 0]])
    np.testing.assert_allclose(rates(model, 1, 10, 100, 0, 0, 0, 0), [321, 311, 121, 1, 2, 10, 4])


@pytest.mark.parametrize(
    ("text", "warning", "value"),
    [
        ("par a=1/2\nx'=a", "line 1, a: '1/2' is read as 1", 1),
        ("x'=if(x>1+1)then(5)else(6)", "add brackets", 5),
        ("a=b\nb=2\nx'=a", "'b' is defined later", 2),
        ("par n=2\nx'=sum(1,n)of(i')+n", "'n' sets the indices", 5),
        ("x'=1\naux s=sin(t)", "aux 's' is left out", 1),
        ("x'=1\nhello there", "skipped 'hello there'", 1),
        ("x'=1\ndamping is off\ny'=2", "takes 'damping' for 'done'", 1),
    ],
)
def test_surprises_get_a_warning(read, rates, text, warning, value):
    model = read(text, ".ode")
    assert [warning in each for each in model.warnings] == [True]
    assert rates(model, 0) == value


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("y'=delay(y,1)", "delays"),
        ("wiener w", "noise"),
        ("y'=ran(1)", "noise"),
        ("y(t+1)=y", "maps"),
        ("@ meth=disc", "maps"),
        ("table w w.tab", "tables"),
        ("y(t)=int{exp(-t)#y}", "Volterra"),
        ("volt y=1", "Volterra"),
        ("global 1 x-1 {x=0}", "events"),
        ("markov z 2", "Markov"),
        ("0=x+y", "algebraic"),
        ("#include more.ode", "#include"),
        ("par X=1", "already declared on line 1"),
        ("init xx=1", "did you mean 'x'"),
        ("y'=tahn(y)", "did you mean 'tanh'"),
        ("y'=shift(x,2)", "leaves the declared names"),
        ("y'=shift(x,y)", "constant indices"),
        ("y[1..2]'=[2*j]", "an index must be"),
        ("!a=x\ny'=a", "cannot depend on the variable 'x'"),
        ("a=a+1\ny'=a", "defined by itself"),
        ("f(u)=f(u)\ny'=f(y)", "uses itself"),
        ("y'=sum(0,1e9)of(y)", "300,000 terms"),
        ("y[0..99999999]'=" + "y+" * 200 + "1", "1,000,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_has_a_name_and_a_line(read, line, cause):
    with pytest.raises(ModelError, match=rf"model.ode, line 2\b.*{cause}"):
        read(f"x'=1\n{line}\n", ".ode")


def test_time_can_be_frozen(read, rates):
    text = "par a=2\nstim(t)=a*heav(t-5)\nx'=stim(T)-x"
    with pytest.raises(ModelError, match=r"line 3.*--set t=0"):
        read(text, ".ode")
    model = pickle.loads(pickle.dumps(read(text, ".ode", {"t": 6})))
    assert (model.parameters, model.vary) == ({"a": 2, "t": 6}, "a")
    assert rates(model, 0) == 2
    assert rates(model.with_parameters({"t": 0}), 0) == 0
