"""The classes that sinter runs. They load in every process that imports sinter, so stay light."""

# Importing sinter fires the start-up hook, which imports this package's modules. Doing it here,
# before any of them has begun to load, keeps the hook from meeting one half-made.
import sinter  # noqa: F401
