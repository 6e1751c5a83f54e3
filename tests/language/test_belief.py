import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.language.belief import LAPSE, TEMPER, TextBelief
from speller.language.model import choose_suggestions

PRIOR, BACK = {"a": 0.7, "b": 0.3, "<": 0.0}, {"<": 1.0}
likelihoods = st.fixed_dictionaries({key: st.floats(0.001, 1) for key in PRIOR})


def wanted(message, text):
    return message[len(text)] if message.startswith(text) else "<"


@given(st.lists(st.tuples(st.sampled_from("ab<"), likelihoods), max_size=5))
def test_the_prior_is_the_posterior_over_all_messages(trials):
    belief, text = TextBelief(), ""
    messages = [format(number, "06b").replace("0", "a").replace("1", "b") for number in range(64)]
    weights = {message: 0.7 ** message.count("a") * 0.3 ** message.count("b") for message in messages}
    for trial, (key, likelihood) in enumerate(trials):
        belief.show(text, PRIOR, BACK)
        belief.selected(trial, key)
        belief.weigh({trial: likelihood})
        for message in messages:
            weights[message] *= (likelihood[wanted(message, text)] / max(likelihood.values())) ** TEMPER + LAPSE
        text = text[:-1] if key == "<" else text + key
    belief.show(text, PRIOR, BACK)
    exact = {key: sum(w for m, w in weights.items() if wanted(m, text) == key) / sum(weights.values()) for key in PRIOR}
    assert belief.prior() == pytest.approx(exact, abs=1e-9)


def test_a_long_text_keeps_only_its_end_in_doubt():
    belief = TextBelief()
    for trial in range(3000):
        belief.show("a" * trial, PRIOR, BACK)
        belief.selected(trial, "a")
    belief.show("a" * 3000, PRIOR, BACK)
    assert belief.prior() == pytest.approx(PRIOR, abs=0.01)


def test_a_longer_suggestion_takes_its_weight_from_its_start():
    weights, savings = {"I": 0.5, "I AM": 0.2, "SO": 0.1}, {"I": 1, "I AM": 2, "SO": 1}
    assert choose_suggestions(weights, savings, 2) == pytest.approx({"I": 0.3, "I AM": 0.2})
