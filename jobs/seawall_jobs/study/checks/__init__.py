"""The checks of a study, which give the warnings that its steps alone cannot."""
