"""Where earlier releases kept a class that users pickle."""
