"""Plain text and LaTeX, read into one tree."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from guardq import InputError
from guardq.expressions import Vocabulary, evaluate, reader_for

SCOPE = {"c": 3, "n": 2, "x": 5, "mu": 7, "lambda_1": 11, "rho": Fraction(1, 2)}
WORDS = Vocabulary({name: name for name in SCOPE}.get, ("log", "sqrt", "exp", "gamma", "hyp2f1", "min"), ("r",))


def read(text):
    return reader_for(text, WORDS).expression()


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", -4), ("2^3^2", 512), ("2**-1", 0.5), ("8/4/2", 1), ("8/4*2", 4), ("1 - 2 - 3", -4), ("2*-3", -6),
     ("3!^2", 36), ("2nμ", 28), ("2·nμ²", 196), ("1/(nμ)", Fraction(1, 14)), ("(-1)^c", -1), ("1.5e1", 15),
     ("ρ²(1 + n)", 0.75), ("ρ^2(1 + n)", 0.75), ("n⁻¹", 0.5), ("2 λ1 λ₁", 242), ("n(n-1)x", 10), ("2c!", 12),
     ("sum(k, 1, c, k x)", 30), ("product(k, 1, 0, k)", 1), ("Product[k, {k, 2, x}]", 120), ("Min[c, n]", 2),
     (r"\frac12", 0.5), (r"$x^2n$", 50), (r"\rho^{(c-1)}", 0.25), (r"n\mu \cdot \lambda_{1}", 154),
     (r"\dfrac{cn}{x}x", 6),
     (r"\sum\limits^{c}_{k=1} kx + 1", 31), (r"\left\{ 1 + x \right\} \times 2", 12), (r"$(n)_c$", 24),
     (r"\prod_{k=1}^{c} \frac{kx}{n} + 1", Fraction(379, 4)), (r"x \nonumber \\ & & \mbox{} + 1.", 6)],
)  # fmt: skip
def test_what_a_text_means(text, value):
    assert evaluate(read(text), SCOPE) == value


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"\sqrt[3]{x} + \sqrt x", "x^(1/3) + sqrt(x)"),
        (r"\ln x + \Gamma(n) - \binom{c}{2}", "log(x) + gamma(n) - binomial(c, 2)"),
        (r"\left| x - 1 \right| |c| \lfloor x \rfloor", "abs(x - 1)*abs(c)*floor(x)"),
        (r"{}_2F_1(1, 2; 3; \rho)", "hyp2f1(1, 2, 3, rho)"),
        (r"r^{(0,n+1)}_{c-1} r_0^{(1,n)}", "r[c - 1,0,n + 1]*r[0,1,n]"),
        (r"√x Subscript[\[Lambda], 1]^2", None),
        (r"Exp[Subscript[\[Lambda], 1]]", "exp(lambda_1)"),
    ],
)
def test_how_it_is_shown(text, shown):
    if shown:
        assert str(read(text)) == shown
    else:
        with pytest.raises(InputError, match="may mean"):
            read(text)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1/2n", "1/(2*n) or 1/2*n"),
        ("1/n (x + 1)", "1/(n*(x + 1)) or 1/n*(x + 1)"),
        (r"(c + 1)/c\mu", "(c + 1)/(c*mu) or (c + 1)/c*mu"),
        ("x^2n", "x^(2*n) or x^2*n"),
        (r"\ln c x", "log(c*x) or log(c)*x"),
        (r"\prod_{k=1}^{c} k \frac{1}{n}", "product(k, 1, c, k*(1/n)) or product(k, 1, c, k)*(1/n)"),
    ],
)
def test_a_doubtful_text_is_refused_with_both_readings(text, readings):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert readings in str(refusal.value)


@pytest.mark.parametrize("text", ["x 2", r"\rho^12", r"x \quad n", r"\frac{1}", r"\sum_k k", "sum(2, 1, 3, x)", "x!!"])
def test_other_refusals(text):
    with pytest.raises(InputError, match="the formula"):
        read(text)


@pytest.mark.parametrize(
    ("text", "relations"),
    [
        (r"x = 1 \\ n < 2 \le c", "x = 1; n < 2; 2 <= c"),
        (r"x = k, \qquad k = 1, 2, \dots, c-1, \quad n \to \infty.", "x = k; k >= 1; k <= c - 1"),
        (r"x = k \quad k = 1, 2, \ldots, n = 0, 1, \ldots", "x = k; k >= 1; n >= 0"),
        ("x = k, k = 0..c", "x = k; k >= 0; k <= c"),
    ],
)
def test_relations(text, relations):
    assert "; ".join(map(str, reader_for(text, WORDS).statement())) == relations


def test_a_list_in_other_steps_is_refused():
    with pytest.raises(InputError, match="steps of 1"):
        reader_for("x = k, k = 0, 2, ..., c", WORDS).statement()


TEXTS = st.recursive(
    st.sampled_from([*SCOPE, "2", "0.25"]),
    lambda parts: st.builds("({}{}{})".format, parts, st.sampled_from("+-*/"), parts) | parts.map("(-{}^2)".format),
    max_leaves=8,
)


@given(TEXTS)
def test_what_is_shown_reads_back_as_the_same_value(text):
    try:
        value = evaluate(read(text), SCOPE)
    except ZeroDivisionError:
        return
    assert evaluate(read(str(read(text))), SCOPE) == value
