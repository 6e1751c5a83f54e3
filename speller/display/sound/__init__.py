"""The stage of a listener: stimuli and speech in one running stream."""
