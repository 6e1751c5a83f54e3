"""``speller demo``."""

from typing import Annotated

from typer import Context, Option

from speller.cli import options as o


def demo(
    context: Context,
    protocol: o.ProtocolName = "demo",
    text: o.Text = None,
    text_file: o.TextFile = None,
    profile: o.ProfileName = "typical",
    seed: o.Seed = None,
    headless: Annotated[bool, Option("--headless", help="No windows; a virtual clock.")] = False,
    degenerate_start: Annotated[
        bool, Option("--degenerate-start", help="Mislead the decoder at first, to see the banner and Reset.")
    ] = False,
    trials: o.MostTrials = None,
    out: o.Out = None,
    yes: o.Yes = False,
    json: o.Json = False,
    decoder: o.DecoderName = None,
    stop: o.Stop = None,
    abstain: o.Abstain = None,
    mean: o.Mean = None,
    covariance: o.Covariance = None,
    pool: o.PoolName = None,
    auto_reset: o.AutoReset = None,
    layout: o.LayoutName = None,
    design: o.DesignName = None,
    prior: o.Prior = None,
    suggestions: o.Suggestions = None,
    language_model: o.WordModel = None,
    keys: o.SendKeys = None,
    present: o.Present = None,
    audio_device: o.AudioDevice = None,
    questions: o.Questions = None,
    screen: o.ScreenIndex = None,
    fullscreen: o.Fullscreen = None,
    panel: o.ShowPanel = True,
    report: o.Report = True,
) -> None:
    """Watch a simulated participant spell. Needs no amplifier."""
    from speller.app import launch
    from speller.cli.printing.lines import Printer

    launch.demo(
        protocol,
        o.protocol_changes(context.params),
        launch.SessionOptions(
            Printer(json=json), out=out, trials=trials, panel=panel, unattended=yes, write_report=report
        ),
        text=o.text_to_spell(text, text_file),
        profile=profile,
        headless=headless,
        degenerate_start=degenerate_start,
    )
