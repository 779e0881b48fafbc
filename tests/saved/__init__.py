"""Files of every format version. They are written once, and never again."""
