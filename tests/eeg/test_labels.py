import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.eeg.channels.labels import tidy_kinds, tidy_labels


@pytest.mark.parametrize(
    ("given_labels", "tidy"),
    [
        ([], ("Ch1", "Ch2", "Ch3")),
        (["EEG", "eeg", "EEG"], ("Ch1", "Ch2", "Ch3")),
        (["Cz", None], ("Cz", "Ch2", "Ch3")),
        (["Cz", "Pz", "Oz", "Fz"], ("Cz", "Pz", "Oz")),
        (["T3", "t5", "T6"], ("T7", "P7", "P8")),
        (["FP1", "poz", "FCC3H"], ("Fp1", "POz", "FCC3h")),
        (["EEG Cz-REF", "EEG.AF3", " Fc5. "], ("Cz", "AF3", "FC5")),
        (["Fp1-F7", "Right AUX", "EEG 1"], ("Fp1-F7", "Right AUX", "EEG 1")),
        (["T5", "P7", "C3-A2"], ("T5", "P7", "C3")),
        (["Cz", "Cz", "a\nb"], ("Cz", "Cz (2)", "a b")),
    ],
)
def test_labels_are_tidied(given_labels, tidy):
    assert tidy_labels(given_labels, 3) == tidy


@given(st.lists(st.text() | st.sampled_from(["Ch2", "ch1", "Cz", "CZ", "Cz (2)", ""])), st.integers(1, 12))
def test_labels_are_always_unique_and_printable(labels, count):
    tidy = tidy_labels(labels, count)
    assert len({label.casefold() for label in tidy}) == len(tidy) == count
    assert all(label and label.isprintable() for label in tidy)


def test_kinds_are_given_for_all_channels_or_none():
    assert tidy_kinds([" EEG ", None], 3) == ("EEG", "", "")
    assert tidy_kinds(["", None], 3) == ()
