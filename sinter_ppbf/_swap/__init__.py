"""Only here for the sake of pickles that name it."""
