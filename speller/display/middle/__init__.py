"""Pictures for the stages that need no gaze, where all flashes come in the middle. Needs no display."""
