import pytest

from speller.display.geometry import areas


@pytest.mark.parametrize("size", [(320, 688), (886, 688), (1093, 614), (683, 384), (1080, 1920), (3840, 2160)])
@pytest.mark.parametrize("text_size", [0.02, 0.045, 0.1])
def test_the_patch_covers_neither_text_nor_grid(size, text_size):
    patch, text = areas(size, text_size).patch, areas(size, text_size, patch=True).text
    assert patch.box[2] < text.left < text.box[2] < size[0]
    assert patch.box[3] < areas(size, text_size).board.top
    assert patch.width >= 0.09 * min(size)
