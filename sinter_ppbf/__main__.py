"""`python -m sinter_ppbf` is the `sinter-ppbf` command."""

from sinter_ppbf._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
