"""The paper's decoder as a circuit, in Amaranth.

`plan` says what a model needs. `component` is the whole, with a `core` for each piece. A core
steers a `field` of cells, a `tree` that finds their least, and a `walker` that flips paths.
`files` writes the Verilog, and `report` sizes and times it.
"""

try:
    import amaranth  # noqa: F401
except ImportError as error:
    raise ImportError(
        "The hardware generator needs Amaranth. Install sinter-ppbf with its hardware extra: "
        "pip install '.[hardware]' in a clone."
    ) from error
