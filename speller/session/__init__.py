"""The closed loop: a session turns EEG into selections, and a conductor says what to present next."""
