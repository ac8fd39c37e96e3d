"""From a file to typed columns. A cell is understood whole, or is an error."""
