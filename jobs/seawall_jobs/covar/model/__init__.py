"""What a covar job settles from its inputs before stages run, and the records that stages hold."""
