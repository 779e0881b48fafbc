"""Users' columns, frames and arguments as they come, and the errors about them."""
