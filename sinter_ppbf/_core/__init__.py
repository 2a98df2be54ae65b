"""What every decoder stands on: models, their reading, and the loop over shots."""
