"""The refusals of a satellites job, and its warnings about what it fitted."""
