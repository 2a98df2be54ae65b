"""From experiments to rows, fits, tables and figures."""
