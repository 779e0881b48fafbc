"""What the families' tests share."""
