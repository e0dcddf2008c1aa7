"""What a covar job derives from its inputs, and the records that stages and results share."""
