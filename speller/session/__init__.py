"""The state machine of a session, its transcript and its clock."""
