"""How one number or date may be written, whatever the file or column around it."""
