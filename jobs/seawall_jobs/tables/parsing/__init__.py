"""Columns of text parsed as numbers or dates, by conventions that the column or file settles."""
