"""The decoders as users and sinter call them."""
