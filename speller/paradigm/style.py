"""How the stages and their flashes look."""

from typing import Annotated, Literal

from pydantic import Field

from speller.paradigm.settings import Settings

Colour = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]

# Orange, blue, green, yellow, pink and silver: of similar lightness, and apart in simulated colour blindness too
_PALETTE = ("#e59453", "#5ca4ff", "#39e39f", "#d5cb34", "#d98fb6", "#bcc8ee")


class Style(Settings):
    """A file in ``stimuli/styles``."""

    highlight: Literal["brighten", "colour", "hubner", "image"] = "brighten"
    image: str = ""  # a picture for the image highlight; empty for the drawn face
    background: Colour = "#0b0e14"
    dim: Colour = "#697386"
    lit: Colour = "#ffffff"
    text: Colour = "#e6eaf2"
    cue: Colour = "#58a6ff"
    feedback: Colour = "#4cd4a0"
    wrong: Colour = "#ff8577"  # a mistake in copy spelling
    suggestion: Colour = "#6c9bd2"  # suggested words and phrases at rest
    command: Colour = "#b08f5a"  # command keys at rest
    hint: Colour = "#f0c674"
    palette: tuple[Colour, ...] = Field(_PALETTE, min_length=6, max_length=6)  # of centre's shapes and rsvp's keys
    symbol_size: float = Field(0.5, ge=0.2, le=0.8)  # of a cell's height
    text_size: float = Field(0.045, ge=0.02, le=0.1)  # of the window's height
    font: str = ""  # a TTF or OTF file; empty for DejaVu Sans


class Screen(Settings):
    """Where the participant's window goes."""

    index: int = Field(0, ge=0)
    fullscreen: bool = True
