"""EEG and trials in, decisions out, with no clock, socket or window."""
