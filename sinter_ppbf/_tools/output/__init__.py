"""Progress, tables and files, as every command shows and writes them."""
