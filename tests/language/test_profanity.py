import pytest

from speller.language.talk import is_profane


@pytest.mark.parametrize(
    ("language", "rude", "ordinary"),
    [
        ("en", "FUCKED shitty ass Bitch's", "class assist cocktail dickens title scunthorpe spice pee fukushima"),
        ("de", "Scheiße arschloch gefickt", "marsch barsch dick pinkeln klasse mongolei spastik"),
        ("es", "mierda coño joder putas", "cono computadora cálculo pollo orina negro folleto"),
        ("fr", "merde connard enculé", "conseil connu culture chien pipi députés baisse retard"),
        ("sv", "fucking", "slut"),
    ],
)
def test_only_whole_rude_words_match(language, rude, ordinary):
    assert [word for word in f"{rude} {ordinary}".split() if is_profane(word, language)] == rude.split()
