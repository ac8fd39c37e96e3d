"""Finding the step that values or times were recorded with, and the cells that it gives."""
