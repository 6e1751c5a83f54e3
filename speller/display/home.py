from speller.display.desktop import ensure_home as ensure_home
