"""What every command runs on: an `experiment`, from a `grid` or the user's `own` files."""
